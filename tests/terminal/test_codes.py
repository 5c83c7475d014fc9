import pytest

from opp_stream.domain.barcodes import matches
from tests.terminal.scans import CASES


@pytest.mark.parametrize(("scan", "code", "same"), CASES)
def test_a_scan_reads_as_its_code_and_no_other(scan, code, same):
    assert matches(scan, [code]) == same
