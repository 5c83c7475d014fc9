import pytest

from opp_stream.decoding.numbers import AmbiguousNumberError, decimal_mark_of, parse_number


@pytest.mark.parametrize(
    ("value", "spellings"),
    [
        (12, ["12", "12.0", "12,00", "+12", "012", "1.2e1", "12 pcs", "12x", "\uff11\uff12"]),
        (12.5, ["12.5", "12,5", "12,5 s", "1.25E+01"]),
        (0.5, [".5", "0,500", "0.500"]),
        (1234, ["1 234", "1\xa0234", "1\u202f234", "1'234", "1,234.00", "1.234,00"]),
        (1_000_000, ["1,000,000", "1.000.000"]),
        (-3, ["-3", "3-", "(3)", "\u22123", "- 3"]),
    ],
)
def test_usual_spellings(value, spellings):
    assert [parse_number(text, None) for text in spellings] == [value] * len(spellings)


@pytest.mark.parametrize("text", ["1,000", "1.000", "12,345"])
def test_three_digits_after_one_mark_are_ambiguous(text):
    with pytest.raises(AmbiguousNumberError):
        parse_number(text, None)


def test_the_mark_settles_it():
    assert (parse_number("1,000", "point"), parse_number("1,000", "comma")) == (1000, 1)


@pytest.mark.parametrize(
    "text",
    ["", "NaN", "inf", "1e999", "two", "1,2,3", "1 2", "2 boxes", "5 min", "1_0", "2-3", "."],
)
def test_what_is_no_number(text):
    with pytest.raises(ValueError, match="not a number"):
        parse_number(text, None)


def test_a_number_that_contradicts_the_mark_is_refused():
    with pytest.raises(ValueError, match="with a decimal comma"):
        parse_number("12.5", "comma")


@pytest.mark.parametrize(
    ("texts", "mark"),
    [
        (["1,000", "2.5"], "point"),
        (["1,000", "2,5"], "comma"),
        (["1,000", "2,000,000"], "point"),
        (["1,000", "7"], None),
        (["2,5", "2.5"], None),
    ],
)
def test_other_numbers_show_the_mark(texts, mark):
    assert decimal_mark_of(texts) == mark
