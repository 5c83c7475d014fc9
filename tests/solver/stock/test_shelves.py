from unittest.mock import patch

import pytest

from opp_stream.solver.stock import shelves
from opp_stream.solver.stock.shelves import Claim, ProductShelves


def served(units, claims):
    shelves = ProductShelves({f"L{n}": held for n, held in enumerate(units)})
    for claim in claims:
        shelves.serve(claim)
    return claims


@pytest.mark.parametrize(("may_split", "filled"), [(False, 30), (True, 50)])
def test_a_packing_that_failed_is_not_sought_again_for_every_later_line(may_split, filled):
    with patch.object(shelves, "_pack", wraps=shelves._pack) as search:
        claims = served([5] * 30, [Claim(3, may_split) for _ in range(90)])
    assert search.call_count == 1
    assert [not claim.missing for claim in claims] == [True] * filled + [False] * (90 - filled)


def test_a_line_that_must_be_spread_anyway_spreads_no_earlier_one():
    claims = served([7, 1, 8], [Claim(6, True), Claim(5, True), Claim(3), Claim(2, True)])
    assert not any(claim.missing for claim in claims)
    assert len(claims[0].taken) == len(claims[1].taken) == 1
