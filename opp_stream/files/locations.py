"""A site's locations from a table with a row a location."""

from collections.abc import Collection
from pathlib import Path

from opp_stream.domain.site import Location, suggestion
from opp_stream.files.cells import Cells
from opp_stream.files.errors import Report, Source, quoted
from opp_stream.files.grids import is_workbook, text_grids, workbook_grids
from opp_stream.files.headings import LOCATION_FIELDS
from opp_stream.files.options import TableOptions
from opp_stream.files.tables import Table, find_table
from opp_stream.files.text import decode, read_bytes


class LocationFile(TableOptions):
    """A CSV or xlsx table with the columns id, sku, buffer and quantity, and how to read it."""

    file: str
    """Relative to the site file."""


def read_locations(
    file: LocationFile, folder: Path, buffers: Collection[str], report: Report
) -> list[Location]:
    path = folder / file.file
    if not path.exists():  # the site file may have been written on Windows
        path = folder / file.file.replace("\\", "/")
    source = Source(path, report, "`locations: {{file: ..., {name}: {value}}}` in the site file")
    table = _table(file, source)
    cells = Cells(table, source, LOCATION_FIELDS.required)
    cells.settle_numbers(("quantity",), file.decimal)
    places: dict[str, str] = {}
    locations = []
    for record in table.records:
        stock = cells.number(record, "quantity")
        if "sku" not in record.cells and stock == 0:
            source.remark("left out: it has no product and no stock", record.place)
            continue
        values = {field: cells.code(record, field) for field in LOCATION_FIELDS.required}
        location = cells.validated(Location, values | {"quantity": stock}, record)
        if location.buffer not in buffers:
            hint = suggestion(location.buffer.upper(), buffers)
            cause = f"the site has no buffer {quoted(location.buffer)}{hint}"
            raise cells.error(record, "buffer", cause)
        if (first := places.setdefault(location.id, record.place)) != record.place:
            raise cells.error(record, "id", f"{quoted(location.id)} is already the id of {first}")
        locations.append(location)
    if not locations:
        raise source.error("has headings, but no locations")
    endless = [places[location.id] for location in locations if location.quantity is None]
    if 0 < len(endless) < len(locations):
        others = f", here and in {len(endless) - 1:,} more" if len(endless) > 1 else ""
        doubt = f"no quantity is given{others}, so the location never runs out"
        source.remark(f"{doubt}; write 0 for an empty one", endless[0])
    return locations


def _table(file: LocationFile, source: Source) -> Table:
    data = read_bytes(source)
    if is_workbook(data):
        grids = workbook_grids(data, source, file.sheet)
    else:
        expected = [*file.headings.values(), *LOCATION_FIELDS.words()]
        grids = text_grids(decode(data, source, file.encoding, expected), source)
    table = find_table(grids, LOCATION_FIELDS, file, source)
    if table.other_headings and "quantity" not in table.headings | file.headings:
        source.remark(
            "has no column for quantity, so no location runs out; if one of "
            f"{', '.join(map(quoted, table.other_headings))} is the stock, "
            f"say so with {source.option('columns', 'quantity=HEADING')}"
        )
    return table
