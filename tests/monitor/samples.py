"""Messages and workers for the tests of this folder."""

from datetime import UTC, datetime, timedelta

from opp_stream.domain.outputs import PickInstruction
from opp_stream.domain.site import Site

START = datetime(2026, 3, 2, 8, tzinfo=UTC)
MARKUP = '<img src=x onerror="document.title=1"><b>&amp;'


def instruction(instruction_id, start=0, **fields):
    start_at = START + timedelta(seconds=start)
    defaults = {
        "site": "demo",
        "revision": 1,
        "state": "open",
        "wave_id": "w1",
        "container_id": f"box-{instruction_id}",
        "order_id": f"order-{instruction_id}",
        "line": 1,
        "sku": f"sku-{instruction_id}",
        "quantity": 12,
        "location": "B1-000",
        "buffer": "B1",
        "picker": "P1",
        "start_at": start_at,
        "end_at": start_at + timedelta(seconds=30),
    }
    return PickInstruction(instruction_id=instruction_id, **defaults | fields)


def record(instruction_id, **fields):
    """The key and value of an instruction on a picker's topic."""
    return instruction_id.encode(), instruction(instruction_id, **fields).model_dump_json().encode()


def small_site(**fields):
    """Two pickers, each with two products of their own, and waves that close at once."""
    defaults = {
        "site": "demo",
        "conveyor": {"loop_seconds": 60},
        "buffers": [{"id": "B1", "travel_seconds": 10}, {"id": "B2", "travel_seconds": 20}],
        "pickers": [{"id": "P1", "buffers": ["B1"]}, {"id": "P2", "buffers": ["B2"]}],
        "pick_time": {"line_seconds": 30},
        "locations": [
            {"id": f"L{n}", "sku": f"S00{n}", "buffer": f"B{1 + n // 2}"} for n in range(4)
        ],
        "waves": {"window_seconds": 0.1, "solve_seconds": 0.2},
        "feedback": "confirm",
    }
    return Site.model_validate(defaults | fields)
