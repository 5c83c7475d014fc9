"""The names that people give to columns, and which field each one stands for."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Self

_HARMLESS_UNIT = re.compile(r"\s*[(\[](pcs?|ea|each|units?|s|secs?|seconds|szt|stk)\.?[)\]]$")
_NUMBER_WORD = re.compile(r"(number|num|nbr|nr)$")


@cache
def plain(heading: str) -> str:
    """A heading without its case, accents, spacing and punctuation; `Order #` is `orderno`."""
    text = _HARMLESS_UNIT.sub("", unicodedata.normalize("NFKD", heading).casefold())
    return _NUMBER_WORD.sub("no", "".join(filter(str.isalnum, text.replace("#", "no"))))


@dataclass(frozen=True, slots=True)
class Vocabulary:
    """The fields of one kind of table."""

    required: tuple[str, ...]
    names: Mapping[str, Sequence[Sequence[str]]]
    """For each field, groups of headings from the surest to the vaguest."""

    @classmethod
    def of(cls, required: str, **names: Sequence[str]) -> Self:
        groups = {field: [group.split() for group in names[field]] for field in names}
        return cls(tuple(required.split()), groups)

    def words(self) -> list[str]:
        return [name for groups in self.names.values() for group in groups for name in group]

    def candidates(self, field: str, headings: Sequence[str]) -> list[list[int]]:
        """The columns that may hold a field, in groups from the surest."""
        found = (
            [column for column, heading in enumerate(headings) if plain(heading) in wanted]
            for wanted in (set(map(plain, group)) for group in self.names[field])
        )
        return [columns for columns in found if columns]


_SKU = (
    "sku",
    "sku_code sku_id sku_no stock_code stock_no product_code product_id product_no item_code "
    "item_no item_id item_sku lineitem_sku article_no article_code article_id part_no material_no "
    "artikelnummer artikelnr artnr materialnummer kod_produktu kod_towaru indeks code_article "
    "código_artículo артикул",
    "material article artikel part",
    "product item code",
    "ean gtin upc barcode",
)
_QUANTITY = "qty qnty quant pcs pieces units menge anzahl stück ilość quantité qté cantidad aantal"

ORDER_FIELDS = Vocabulary.of(
    "order_id sku quantity",
    order_id=(
        "order_id",
        "order_no order_ref order_reference order_code sales_order sales_order_no so_no auftrag "
        "auftragsnummer auftragsnr bestellnummer bestellnr zamówienie nr_zamówienia "
        "numer_zamówienia commande no_commande pedido заказ",
        "order",
        "invoice invoice_no invoice_id delivery_no shipment_id shipment_no document_no",
    ),
    sku=_SKU,
    quantity=(
        "quantity",
        "order_qty order_quantity ordered_qty ordered_quantity qty_ordered quantity_ordered "
        "pick_qty pick_quantity item_quantity lineitem_quantity",
        f"{_QUANTITY} количество",
        "count amount ordered",
    ),
    pick_seconds=("pick_seconds", "pick_secs pick_sec pick_time pick_time_s pick_time_seconds"),
    allow_split=("allow_split", "split split_allowed can_split splittable"),
    created_at=(
        "created_at",
        "created created_on created_date date_created creation_date order_date order_date_time "
        "ordered_at placed_at auftragsdatum bestelldatum data_zamówienia",
        "invoice_date",
        "date date_time timestamp datum",
    ),
    created_time=("created_time", "order_time creation_time invoice_time", "time uhrzeit"),
    due_at=(
        "due_at",
        "due due_date due_by due_on due_date_time deadline cutoff ship_by ship_by_date "
        "required_by required_date termin",
    ),
    due_time=("due_time", "cutoff_time ship_by_time"),
    priority=("priority", "prio order_priority priorität priorytet priorité prioridad"),
    version=("version", "order_version"),
    site=("site", "site_id"),
)

LOCATION_FIELDS = Vocabulary.of(
    "id sku buffer",
    id=(
        "id location_id",
        "location location_code location_no loc bin bin_id bin_code bin_no bin_location "
        "storage_bin slot slot_id lagerplatz lokalizacja emplacement ubicación",
        "shelf address",
    ),
    sku=_SKU,
    buffer=("buffer buffer_id", "station station_id pick_station puffer bufor", "zone pick_zone"),
    quantity=(
        "quantity",
        "stock stock_qty stock_quantity stock_level in_stock opening_stock on_hand qty_on_hand "
        "quantity_on_hand on_hand_qty available available_qty qty_available inventory bestand stan",
        f"{_QUANTITY} количество",
        "count amount",
    ),
)
