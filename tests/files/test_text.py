import gzip
from pathlib import Path

import pytest

from opp_stream.files.errors import InputError, InputFile
from opp_stream.files.formats.text import MAX_FILE_BYTES, read_bytes


def table(order="A1", sku="S1"):
    return f"order_id,sku,quantity\n{order},{sku},2\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode_is_read_without_a_word(read, encoding):
    assert read.lines(table("注文-Ż1").encode(encoding)) == [("注文-Ż1", "S1", 2)]
    assert read.remarks == []


@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_other_line_ends(read, ending):
    assert read.lines(table().replace("\n", ending)) == [("A1", "S1", 2)]


def test_a_western_code_page_is_read_and_the_guess_is_reported(read):
    assert read.lines(table("Müller-1").encode("cp1252")) == [("Müller-1", "S1", 2)]
    assert read.remarks == [
        "orders.csv, line 2: read as cp1252, which gives 'Müller-1'; "
        "if that is wrong, name the code page with --encoding NAME"
    ]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Заказ для склада", "cp1251"),
        ("注文の倉庫センター", "cp932"),
        ("Zamówienie ilość", "cp1250"),
    ],
)
def test_other_code_pages_are_recognised_by_their_text(read, name, encoding):
    assert read.lines(table(name).encode(encoding)) == [(name, "S1", 2)]


@pytest.mark.parametrize(
    ("sku", "encoding"), [("ŁÓŻKO", "cp1250"), ("Я1", "cp1251"), ("杯", "gbk")]
)
def test_the_sites_products_settle_the_code_page(read, sku, encoding):
    read.skus = [sku]
    assert read.lines(table(sku=sku).encode(encoding)) == [("A1", sku, 2)]


def test_the_option_settles_the_code_page(read):
    assert read.lines(table("Č1").encode("cp1250"), encoding="cp1250") == [("Č1", "S1", 2)]
    assert read.remarks == []


def test_one_stray_byte_does_not_spoil_a_utf8_file(read):
    content = table("Żółć").encode() + "Café,S1,1\n".encode("cp1252")
    assert read.lines(content) == [("Żółć", "S1", 2), ("Café", "S1", 1)]
    assert "line 3" in read.remarks[0]


def test_a_code_fence_is_not_data(read):
    assert read.lines(f"```csv\n{table()}```\n") == [("A1", "S1", 2)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (table().encode("utf-16")[:-1], "line 2: is not valid utf-16"),
        (gzip.compress(table().encode(), mtime=0), "compressed with gzip"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as plain xlsx"),
        (b"PK\x03\x04 cut off", "damaged workbook"),
    ],
)
def test_what_is_not_a_table_is_named(read, content, cause):
    assert cause in read.error(content)


@pytest.mark.parametrize(("name", "cause"), [("absent.csv", "No such file"), (".", "a directory")])
def test_a_file_that_cannot_be_opened(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        read_bytes(InputFile(Path(tmp_path, name), print))


def test_a_file_past_the_limit_is_refused_before_it_is_read(tmp_path):
    path = tmp_path / "huge.csv"
    with path.open("wb") as file:
        file.truncate(3 * MAX_FILE_BYTES)  # takes no room on the disk
    with pytest.raises(InputError, match="it has 3,000 MB, and the limit is 1,000 MB"):
        read_bytes(InputFile(path, print))
