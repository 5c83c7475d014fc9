"""What the site knows of the products and locations that an order table names."""

from functools import cached_property

from opp_stream.domain.site import Site
from opp_stream.files.locations import shared_location_id
from opp_stream.files.tables.cells import code_of_label

_VARIANT_GAPS = ("-", "_", "/", ".", " ", "")


class Catalogue:
    """Without a site, as `send` may be, it knows nothing."""

    def __init__(self, site: Site | None) -> None:
        self.site = site

    def sku(self, written: str) -> str:
        """The code as it is written, unless it is another name of a product."""
        if self._is_stocked(written):
            return written
        written = code_of_label(written)
        whole = written.removesuffix(".0")  # as a data frame writes a number
        if self._is_stocked(whole):
            return whole
        return self._skus_by_barcode.get(whole.lstrip("0")) or written

    def stocks(self, written: str) -> bool:
        return self._is_stocked(self.sku(written))

    def variant(self, sku: str, variant: str) -> str | None:
        """The stocked code that joins the two, such as `SHIRT-RED`."""
        return next(filter(self._is_stocked, (sku + gap + variant for gap in _VARIANT_GAPS)), None)

    def identity(self, sku: str) -> str:
        """The same for all spellings of one product."""
        return self.site.stocked_sku(sku) if self.site else sku

    def has_location(self, name: str) -> bool:
        return self.site is not None and name in self.site.locations_by_id

    def location(self, name: str, sku: str) -> str:
        """Where a bin holds several products, the location of this one."""
        shared = shared_location_id(name, self.identity(sku))
        return shared if self.has_location(shared) else name

    def _is_stocked(self, sku: str) -> bool:
        return self.site is not None and self.identity(sku) in self.site.locations_by_sku

    @cached_property
    def _skus_by_barcode(self) -> dict[str, str | None]:
        """None for a barcode that two products have."""
        found: dict[str, str | None] = {}
        for sku, product in self.site.products_by_sku.items() if self.site else ():
            for barcode in (code.lstrip("0") for code in product.barcodes):
                found[barcode] = sku if found.get(barcode, sku) == sku else None
        return found
