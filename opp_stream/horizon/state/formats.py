"""Writes records as JSON, and reads those of this format and of every earlier one."""

import json
from typing import Any, TypeAlias, get_args

from pydantic import TypeAdapter, ValidationError

from opp_stream.horizon.effects import StateError
from opp_stream.horizon.state.records import Record, SiteRecord

FORMAT = 3

_Fields: TypeAlias = dict[str, Any]

_ADAPTERS: dict[str, TypeAdapter[Any]] = {
    shape.kind: TypeAdapter(shape) for shape in get_args(Record)
}
_TIMINGS_OF_FORMAT_1 = {
    "counted_at": "count",
    "reported_at": "reported",
    "moved_at": "moved",
    "conveyor_reported_at": "conveyor_reported",
}
_TIMINGS_OF_FORMAT_2 = (*_TIMINGS_OF_FORMAT_1.values(), "confirmation", "timing", "defined")


def key_of(record: Record) -> str:
    return "site" if isinstance(record, SiteRecord) else f"{record.kind}/{record.id}"


def encode(record: Record) -> bytes:
    return b'{"format":%d,"record":%b}' % (FORMAT, _ADAPTERS[record.kind].dump_json(record))


def decode(key: str, value: bytes) -> Record:
    """Raises StateError for a record that is damaged or was written by a newer release."""
    try:
        stored, kind = json.loads(value), key.partition("/")[0]
        if stored["format"] > FORMAT:
            raise StateError(
                f"the state record {key!r} has format {stored['format']}, but this release "
                f"reads formats up to {FORMAT}; run the newer release that wrote it"
            )
        fields = stored["record"]
        for migrate in (_from_format_1, _from_format_2)[stored["format"] - 1 :]:
            fields = migrate(kind, fields)
        record: Record = _ADAPTERS[kind].validate_python(fields)
    except (ValidationError, ValueError, LookupError, TypeError, AttributeError) as error:
        cause = " ".join(str(error).split())[:200]
        raise StateError(f"the state record {key!r} cannot be read: {cause}") from None
    return record


def _from_format_1(kind: str, fields: _Fields) -> _Fields:
    """It kept only the sender's time of a message, and worked out short picks for each status."""
    for old, new in _TIMINGS_OF_FORMAT_1.items():
        if stamp := fields.get(old):
            fields[new] = stamp, stamp
    if status := fields.get("status"):
        fields["shortfalls"] = status["unplanned"]
    return fields


def _from_format_2(kind: str, fields: _Fields) -> _Fields:
    """A pick's order is in another record, so `restore` fills that in."""
    for name in _TIMINGS_OF_FORMAT_2:
        if fields.get(name):
            fields[name] = fields[name][:3]
    if edition := fields.get("edition"):
        fingerprint, version, sent, arrived, source, created_at, earlier = [*edition, *[None] * 4][
            :7
        ]
        timing = sent, arrived or sent, earlier or ()
        fields["edition"] = fingerprint, version, timing, source, created_at
    fields["cancellations"] = [(*old[:2], old[2][:3]) for old in fields.get("cancellations", ())]
    match kind:
        case "order":
            fields["released"] = bool(fields.get("containers") or fields.get("picked_before"))
        case "container":
            fields["launched"] = bool(fields.get("heard_at"))
        case "pick":
            fields["booked"] = fields.get("state") == "done"
        case "location":
            fields["found_empty"] = {k: v[:3] for k, v in fields.get("found_empty", {}).items()}
        case "done":
            picked = fields.get("picked")
            if picked is not None or not fields.get("released") or fields.get("cancelled"):
                released = bool(picked or (picked is None and fields.get("released")))
                fields["order"] = fields | {"picked_before": picked or (), "released": released}
    return fields
