"""The codes that a scan at a station is compared with."""

from opp_stream.domain.barcodes import matches
from opp_stream.domain.outputs import PickInstruction


def product_codes(pick: PickInstruction) -> tuple[str, ...]:
    return (pick.sku, *pick.barcodes)


def shelf_codes(pick: PickInstruction) -> tuple[str, ...]:
    """The codes that confirm a pick. In a bin with several products, a location is `BIN/SKU`."""
    return (pick.location, pick.location.removesuffix(f"/{pick.sku}"), *product_codes(pick))


def container_codes(pick: PickInstruction) -> tuple[str, ...]:
    """The codes that choose a pick."""
    return (pick.container_id, pick.tote_id) if pick.tote_id else (pick.container_id,)


def is_tote_of(code: str, pick: PickInstruction) -> bool:
    return matches(code, container_codes(pick))
