"""The site's locations: those of its file, with what `location_defined` has changed since."""

from collections.abc import Sequence

from opp_stream.domain.barcodes import bare, matches
from opp_stream.domain.site import Location
from opp_stream.domain.spelling import Spellings
from opp_stream.horizon.state.recency import Timing
from opp_stream.horizon.state.records import DefinitionRecord
from opp_stream.horizon.state.store import Store


class Locations:
    def __init__(self, store: Store) -> None:
        self._store = store
        self.by_id = dict(store.site.locations_by_id)
        """Retired ones too, since a late confirmation may name one."""
        self.by_sku = {sku: list(places) for sku, places in store.site.locations_by_sku.items()}
        """Those in use. A product that has lost its last location has an empty list."""
        self.retired: set[str] = set()
        self.former: dict[str, set[str]] = {}
        """By product: its retired locations."""
        self._barcodes = {code for product in store.site.products for code in product.barcodes}
        self._spellings = Spellings(self.by_sku)
        self._location_spellings = Spellings(self.by_id)
        for definition in store.definitions.values():
            self._apply(definition)

    def of(self, sku: str) -> Sequence[Location]:
        return self.by_sku.get(sku, ())

    def stocked_sku(self, sku: str) -> str:
        return sku if sku in self.by_sku else self._spellings.find(sku) or sku

    def spelling_of(self, location: str) -> str:
        """The site's own, for a code that was scanned or typed."""
        find = self._location_spellings.find
        return find(location) or find(bare(location)) or location

    def is_code_of(self, scanned: str, sku: str) -> bool:
        """Whether a scan, as raw as it came, gave the product's code or one of its barcodes."""
        if self.stocked_sku(scanned) == sku:
            return True
        product = self._store.site.products_by_sku.get(sku)
        barcodes = product.barcodes if product else ()
        if scanned in self.by_sku:
            return scanned in barcodes
        codes = (sku, *barcodes)
        return matches(scanned, codes) or Spellings(codes).find(bare(scanned)) is not None

    def in_shared_bin(self, bin_id: str, scanned: str) -> Location | None:
        """The location `bin/sku` of the product that was scanned."""
        if place := self.by_id.get(self.spelling_of(f"{bin_id}/{self.stocked_sku(scanned)}")):
            return place
        shared = (place for place in self.by_id.values() if place.id == f"{bin_id}/{place.sku}")
        return next((place for place in shared if self.is_code_of(scanned, place.sku)), None)

    def is_product_code(self, code: str) -> bool:
        return code in self.by_sku or code in self._barcodes

    def holding(self, code: str, sku: str) -> Location | None:
        """The location of this code that holds the product. In a shared bin it is `bin/sku`."""
        places = (self.by_id.get(code), self.by_id.get(f"{code}/{sku}"))
        return next((place for place in places if place and place.sku == sku), None)

    def in_use(self, location: str, sku: str) -> Location | None:
        place = self.holding(location, sku)
        return place if place and place.id not in self.retired else None

    def define(self, location: str, sku: str, buffer: str, retired: bool, timing: Timing) -> None:
        listed = self._store.site.locations_by_id.get(location)
        in_file = (listed.sku, listed.buffer) if listed else None
        definition = DefinitionRecord(
            id=location, sku=sku, buffer=buffer, retired=retired, timing=timing, in_file=in_file
        )
        self._store.add(definition)
        self._apply(definition)

    def _apply(self, definition: DefinitionRecord) -> None:
        name, sku = definition.id, definition.sku
        if old := self.by_id.get(name):
            self.by_sku[old.sku] = [place for place in self.by_sku[old.sku] if place is not old]
            self.former.get(old.sku, set()).discard(name)
        listed = self._store.site.locations_by_id.get(name)
        opening = listed.quantity if listed and listed.sku == sku else None
        place = Location(id=name, sku=sku, buffer=definition.buffer, quantity=opening)
        self.by_id[name] = place
        self.by_sku.setdefault(sku, [])
        self._spellings.add(sku)
        self._location_spellings.add(name)
        if definition.retired:
            self.retired.add(name)
            self.former.setdefault(sku, set()).add(name)
        else:
            self.retired.discard(name)
            self.by_sku[sku].append(place)
