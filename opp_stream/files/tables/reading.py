"""From a file to a table whose columns have their fields."""

from collections.abc import Collection, Sequence
from pathlib import Path

from opp_stream.decoding.vocabulary.headings import TableKind, vocabulary_of
from opp_stream.files.errors import InputFile
from opp_stream.files.formats.delimited import text_grids
from opp_stream.files.formats.grids import Grid
from opp_stream.files.formats.text import decode, read_bytes
from opp_stream.files.formats.workbooks import is_workbook, workbook_grids
from opp_stream.files.options import TableFile, TableOptions
from opp_stream.files.summary import Summary
from opp_stream.files.tables.body import read_body
from opp_stream.files.tables.choosing import choose_columns
from opp_stream.files.tables.header import HeaderFinder, Known
from opp_stream.files.tables.table import Table


def read_content(
    source: InputFile, kind: TableKind, options: TableOptions, codes: Collection[str] = ()
) -> str | list[Grid]:
    """A workbook's sheets, or text. The `codes` that it may hold help to tell its code page."""
    data = read_bytes(source)
    if is_workbook(data):
        return workbook_grids(data, source, options.sheet)
    expected = [*options.headings.values(), *vocabulary_of(kind).headings(), *codes]
    return decode(data, source, options.encoding, expected)


def read_table(
    grids: Sequence[Grid], kind: TableKind, options: TableOptions, known: Known, summary: Summary
) -> Table:
    """Every row that is not empty is in the table or in the summary. Raises InputError."""
    vocabulary = vocabulary_of(kind)
    header = HeaderFinder(vocabulary, options.headings, known, summary.source).find(grids)
    delimiter, place = header.grid.delimiter, header.row.place
    table = Table(vocabulary, header.system, options, summary, delimiter, place, header.columns)
    read_body(header, table)
    choose_columns(table, known)
    return table


def read_site_table(file: TableFile, kind: TableKind, known: Known, site_file: InputFile) -> Table:
    """The table that a site file names under the key `kind`."""
    path = _beside(site_file.path, file.file)
    form = f"`{kind}: {{{{file: ..., {{name}}: {{value}}}}}}` in the site file"
    source = InputFile(path, site_file.report, form, site_file.inform)
    content = read_content(source, kind, file)
    grids = text_grids(content) if isinstance(content, str) else content
    return read_table(grids, kind, file, known, Summary(source, strict=file.strict))


def _beside(site_file: Path, name: str) -> Path:
    path = site_file.parent / name
    # The site file may have been written on Windows.
    return path if path.exists() else site_file.parent / name.replace("\\", "/")
