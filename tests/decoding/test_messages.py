import base64
import codecs
import json
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from opp_stream.decoding.messages import FLOOR_KINDS, MAX_MESSAGE_BYTES, ORDER_KINDS, decode
from opp_stream.domain.inputs import Cancel, Order, PickConfirmed, Refusal
from opp_stream.stream.stages.received import Received
from opp_stream.stream.topics import Topics

LINE = {"sku": "śruba", "quantity": 2}
ORDER = {"order_id": "1001", "site": "dc1", "lines": [LINE]}
TEXT = json.dumps(ORDER, ensure_ascii=False)
EVENT = {"specversion": "1.0", "id": "e1", "source": "/shop", "type": "com.example.order.created"}
NOON = datetime(2026, 3, 2, 12, tzinfo=UTC)


def dumped(fields, **changes):
    return json.dumps(fields | changes).encode()


def with_line(**changes):
    return dumped(ORDER, lines=[LINE | changes])


def refusal(value, kinds=ORDER_KINDS):
    with pytest.raises(Refusal) as raised:
        decode(value, {}, kinds)
    return raised.value


ORDINARY = {
    "plain": TEXT.encode(),
    "indented": b"\r\n" + json.dumps(ORDER, indent=2).encode() + b"\n",
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16 LE": codecs.BOM_UTF16_LE + TEXT.encode("utf-16-le"),
    "UTF-16 BE": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "UTF-16 LE, no mark": TEXT.encode("utf-16-le"),
    "UTF-16 BE, no mark": TEXT.encode("utf-16-be"),
    "UTF-16 BE, no mark, indented": ("\r\n" + TEXT).encode("utf-16-be"),
    "registry prefix": b"\0\0\0\0\x07" + TEXT.encode(),
    "registry id that looks like a brace": b"\0\0\0\0{" + TEXT.encode(),
    "registry id that looks like a newline": b"\0\0\0\n\n" + TEXT.encode(),
    "long registry prefix": b"\0" * 8 + b"\x07" + TEXT.encode(),
    "CloudEvent": dumped(EVENT, data=ORDER),
    "CloudEvent with text": dumped(EVENT, data=TEXT),
    "CloudEvent with base64": dumped(EVENT, data_base64=base64.b64encode(TEXT.encode()).decode()),
    "CloudEvent after a registry prefix": b"\0\0\0\0\x07" + dumped(EVENT, data=ORDER),
    "numeric id": dumped(ORDER, order_id=1001),
    "quantity as text": with_line(quantity="2"),
    "quantity as float": with_line(quantity=2.0),
    "nulls": dumped(ORDER, type=None, due_at=None, priority=None, version=None),
    "nulls in a line": with_line(pick_seconds=None, allow_split=None),
    "unknown fields": dumped(ORDER, customer={"name": "Zoë"}, time="soon", data=1),
    "fields named as an envelope's": dumped(ORDER, schema={}, payload={}, before={}, after=None),
    "fields named as our own notes": dumped(ORDER, event_source=1, ignored_values="no"),
    "blanks": dumped(ORDER, type="", due_at="", priority=" ", version="", ship_complete=""),
    "blanks in a line": with_line(pick_seconds="", allow_split="", from_location="  "),
    "padding": dumped(ORDER, order_id="1001   ", site="\xa0dc1\0", type="ORDER "),
    "padding in a line": with_line(sku="\ufeff śruba\t", quantity=" 002.000"),
    "lines as JSON text": dumped(ORDER, lines=json.dumps([LINE])),
    "each line as JSON text": dumped(ORDER, lines=[json.dumps(LINE)]),
    "one line without a list": dumped(ORDER, lines=LINE),
    "encoded twice": json.dumps(TEXT).encode(),
    "event type as type": dumped(ORDER, type="OrderCreated"),
    "webhook": dumped({"event": "order.created", "status": "completed", "data": ORDER}),
    "outbox row": dumped({"id": 7, "type": "OrderPlaced", "payload": TEXT}),
}


@pytest.mark.parametrize("form", ORDINARY)
def test_an_ordinary_form_gives_the_same_order(form):
    assert decode(ORDINARY[form], {}, ORDER_KINDS).as_message() == ORDER | {"type": "order"}


@pytest.mark.parametrize("order_id", ["注文-1", "طلب/٣", "📦", "a b"])
def test_an_id_may_be_in_any_script(order_id):
    assert decode(dumped(ORDER, order_id=order_id), {}, ORDER_KINDS).order_id == order_id


@pytest.mark.parametrize(
    ("event_type", "kinds", "kind"),
    [
        ("com.example.order.created", ORDER_KINDS, Order),
        ("com.example.cancellable-order.v2", ORDER_KINDS, Order),
        ("cancel", ORDER_KINDS, Cancel),
        ("com.example.OrderCancelled", ORDER_KINDS, Cancel),
        ("com.example.OrderCancelledEvent", ORDER_KINDS, Cancel),
        ("com.example.CancelOrder.v2", ORDER_KINDS, Cancel),
        ("ORDER_CANCELED", ORDER_KINDS, Cancel),
        ("com.example.pick-confirmed.v1", FLOOR_KINDS, PickConfirmed),
    ],
)
def test_a_cloud_event_gives_type_and_time_in_either_mode(event_type, kinds, kind):
    data, time = ORDER | {"instruction_id": "I1", "quantity": 1}, NOON.isoformat()
    structured = decode(dumped(EVENT, type=event_type, time=time, data=data), {}, kinds)
    binary = decode(
        dumped(data), {"ce_type": event_type, "ce_time": time, "ce_source": "/shop"}, kinds
    )
    assert structured == binary
    assert (type(binary), binary.occurred_at) == (kind, NOON)


def test_the_data_outranks_its_cloud_event():
    data = ORDER | {"type": "cancel", "occurred_at": NOON.isoformat()}
    message = decode(dumped(EVENT, time="2020-01-01T00:00:00Z", data=data), {}, ORDER_KINDS)
    assert (type(message), message.occurred_at) == (Cancel, NOON)


REFUSED = {
    "empty": (b"", "malformed", "empty"),
    "cut off": (TEXT.encode()[:-5], "malformed", "EOF"),
    "two objects": (TEXT.encode() * 2, "malformed", "trailing"),
    "code page": (TEXT.encode("cp1250"), "malformed", "not valid UTF-8"),
    "Avro": (b"\0\0\0\0\x07\x081001\x02", "malformed", "Avro"),
    "array": (b"[]", "malformed", "not an array"),
    "null": (b"null", "malformed", "not null"),
    "deep nesting": (b'{"a":' + b"[" * 500_000, "malformed", "nested too deeply"),
    "lone surrogate": (dumped(ORDER, order_id="\udc00"), "malformed", "surrogate"),
    "CloudEvent without data": (dumped(EVENT), "malformed", "CloudEvent's data"),
    "CloudEvent with bad base64": (dumped(EVENT, data_base64="ü"), "malformed", "base64"),
    "endless number": (b'{"priority":' + b"9" * 500_000 + b"}", "malformed", "out of range"),
    "no id": (dumped(ORDER, order_id=None), "invalid", "order_id: field required"),
    "no lines": (dumped(ORDER, lines=[]), "invalid", "lines: there must be at least one"),
    "lines as text": (dumped(ORDER, lines="S1"), "invalid", "lines"),
    "floor event": (dumped(ORDER, type="stock_changed"), "invalid", "takes order, cancel"),
    "type as array": (dumped(ORDER, type=["order"]), "invalid", "type an array"),
    "negative": (with_line(quantity=-1), "invalid", "line 1, quantity"),
    "truncated table": (dumped({"op": "t", "source": {}}), "invalid", "truncated"),
    "delete without its row": (
        dumped({"op": "d", "before": None}),
        "invalid",
        "does not say which",
    ),
    "odd hold": (dumped(ORDER, not_before="soon"), "invalid", "not_before"),
    "odd ship_complete": (dumped(ORDER, ship_complete="maybe"), "invalid", "ship_complete"),
    "kind of its own": (dumped(ORDER, type="quote"), "invalid", 'type "quote"'),
    "cancel of line 0": (dumped(ORDER, type="cancel", line=0), "invalid", "line"),
    "fraction": (with_line(quantity=1.5), "invalid", "(got 1.5)"),
    "true": (with_line(quantity=True), "invalid", "quantity"),
    "NaN": (with_line(pick_seconds=float("nan")), "invalid", "pick_seconds"),
    "infinity": (with_line(quantity=float("inf")), "invalid", "quantity"),
    "absurd quantity": (with_line(quantity=10**30), "invalid", "quantity"),
    "event about a cancellation": (
        dumped(EVENT, type="x.cancellation_rejected", data=ORDER),
        "invalid",
        "may or may not cancel",
    ),
    "too many lines": (dumped(ORDER, lines=[{}] * 5001), "too_large", "5,001 lines"),
    "too many bytes": (b" " * (MAX_MESSAGE_BYTES + 1), "too_large", "1,048,577 bytes"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_anything_else_is_refused_with_its_cause(case):
    value, reason, cause = REFUSED[case]
    refused = refusal(value)
    assert refused.reason == reason
    assert cause in refused.detail


def test_a_floor_event_needs_its_type():
    assert "has no type" in refusal(b'{"running": true}', FLOOR_KINDS).detail


def test_a_message_at_both_limits_is_taken():
    value = dumped(ORDER, lines=[LINE] * 5000).ljust(MAX_MESSAGE_BYTES)
    assert len(decode(value, {}, ORDER_KINDS).lines) == 5000


_FIELDS = sorted({name for k in (ORDER_KINDS | FLOOR_KINDS).values() for name in k.model_fields})
_ENVELOPE_FIELDS = """specversion data data_base64 time subject schema payload fields field name op
    before after source op_type table metadata operation status deleted_at scale value $date
    statuses meaning evidence word uom qty_shipped shipped base_qty cases items id __deleted"""
_NAMES = st.sampled_from([*_FIELDS, *LINE, *_ENVELOPE_FIELDS.split()])
_TEXTS = st.text(st.characters(categories=["L", "N", "Cc", "Cs"]), max_size=6)
_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | _TEXTS | st.just("9999-12-31T23:59"),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(_NAMES, inner, max_size=4),
    max_leaves=6,
)
_BASES = st.sampled_from(
    [ORDER, EVENT, {"op": "u"}, {"type": "cancel"}, *({"type": name} for name in FLOOR_KINDS)]
)
_WRONG_FIELDS = st.builds(
    lambda base, changes: dumped(base | changes), _BASES, st.dictionaries(_NAMES, _VALUES)
)
_WRONG_BYTES = st.builds(
    lambda value, at, cut, noise: value[:at] + noise + value[at + cut :],
    st.sampled_from(list(ORDINARY.values())),
    st.integers(0, 150),
    st.integers(0, 20),
    st.binary(max_size=4),
)


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(_WRONG_FIELDS | _WRONG_BYTES | st.binary(), st.sampled_from(["opp.orders", "opp.floor"]))
def test_any_bytes_give_a_message_or_a_rejection_that_can_be_published(value, topic):
    received = Received(value, topic, 0, 0, 0, {})
    try:
        outcome = received.decode(Topics())
    except Refusal as refused:
        outcome = received.rejection(refused)
        assert base64.b64decode(outcome.value_base64) == value
    assert json.loads(outcome.model_dump_json())["type"] == outcome.type
