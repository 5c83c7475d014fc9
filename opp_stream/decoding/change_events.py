"""The events of change-data-capture tools: one row of a table, and what happened to it."""

import base64
from typing import Any, NamedTuple

from opp_stream.decoding.column_types import untagged
from opp_stream.decoding.json_text import Fields, embedded, excerpt
from opp_stream.domain.inputs import UNAVAILABLE, Refusal

_WRITES = {"c", "r", "u", "i", "+i", "+u", "create", "read", "insert", "update", "upsert"}
_WRITES |= {"replace", "load", "init", "refresh", "bootstrap-insert", "manual"}
_DELETES = {"d", "-d", "delete"}
_TRUNCATES = {"t", "truncate", "truncate-table"}

_UNAVAILABLE_BYTES = base64.b64encode(UNAVAILABLE.encode()).decode()


class Change(NamedTuple):
    row: Fields
    deleted: bool
    time: Any


_MAX_ROWS = 10_000
_MAX_SHARED_LENGTH = 1000


class _Event(NamedTuple):
    operation: Any
    before: Any
    after: Any
    time: Any = None


def read_change(fields: Fields, operation: Any = None) -> Change | None:
    """None if this is no change event. `operation` is the one that its CloudEvent gave."""
    event = _event(fields, operation)
    if event is None:
        return None
    name = str(event.operation).strip().lower()
    before, after = _row(event.before), _row(event.after)
    if name in _TRUNCATES:
        raise Refusal("invalid", "A table was truncated. This names no order; cancel each one.")
    if name in _DELETES:
        if not (row := before or after):
            detail = "A row was deleted, and the event does not say which; capture its old values."
            raise Refusal("invalid", detail)
        return Change(row, True, event.time)
    if name not in _WRITES or not after:
        detail = f"The change event {excerpt(event.operation)} brings no row that can be taken."
        raise Refusal("invalid", detail)
    unchanged = {
        name: before[name] for name in after if is_left_out(after[name]) and before.get(name)
    }
    return Change(after | unchanged, False, event.time)


def table_of(event: Fields) -> str:
    """Empty if the event does not name its table."""
    match event:
        case (
            {"source": {"table": str(name)}}
            | {"metadata": {"table-name": str(name)}}
            | {"ns": {"coll": str(name)}}
            | {"table": {"name": str(name)}}
            | {"table": str(name)}
            | {"__table": str(name)}
        ):
            return name[-120:]
    return ""


def is_left_out(value: Any) -> bool:
    """PostgreSQL leaves a large column out of an update that did not change it."""
    return value in (UNAVAILABLE, [UNAVAILABLE], {UNAVAILABLE: UNAVAILABLE}, _UNAVAILABLE_BYTES)


def rows_apart(fields: Fields) -> list[Fields] | None:
    """Canal's event for a statement that changed several rows, as one event a row."""
    match fields:
        case {"data": [_, _, *_] as rows, "type": str(), "table": _}:
            shared = {name: fields[name] for name in ("type", "table", "es") if name in fields}
            # Each row repeats what is shared, so a small event could stand for gigabytes.
            if len(rows) <= _MAX_ROWS and len(str(shared)) <= _MAX_SHARED_LENGTH:
                return [shared | {"data": [row]} for row in rows]
    return None


def is_housekeeping(fields: Fields) -> bool:
    """Whether this is a heartbeat, a transaction's marker or a change to a table's columns."""
    match fields:
        case {"ts_ms": _, **others} | {"resolved": _, **others} if not others:
            return True
        case {"status": "BEGIN" | "END", "event_count": _} | {"ddl": _, "source": _}:
            return True
        case {"metadata": {"record-type": "control", "operation": str(name)}}:
            return name not in _TRUNCATES
        case {"isDdl": True, "type": str(name)}:
            return name.lower() not in _TRUNCATES
        case {"database": _, "type": str(name)}:
            kinds = ("bootstrap-start", "bootstrap-complete", "table-", "database-")
            return name.startswith(kinds)
    return False


def _event(fields: Fields, operation: Any) -> _Event | None:
    before, after = fields.get("before"), fields.get("after")
    has_images = "before" in fields or "after" in fields
    match fields:
        case {"op_type": name} if has_images or "table" in fields:  # GoldenGate
            # Its updates may hold the changed columns only, and its times have no zone.
            return _Event(name, before, _row(before) | _row(after))
        case {"op": name, "source": dict(source)}:  # Debezium
            return _Event(name, before, after, source.get("ts_ms", fields.get("ts_ms")))
        case {"op": name} if has_images:
            return _Event(name, before, after, fields.get("ts_ms"))
        case {"metadata": {"operation": name} as metadata} if "payload" not in fields:  # AWS DMS
            return _Event(name, None, fields.get("data"), metadata.get("timestamp"))
        case {"type": name, "record": row, "old_record": old}:  # Supabase
            return _Event(name, old, row)
        case {"event": {"op": name, "data": dict(rows)}}:  # Hasura
            return _Event(name, rows.get("old"), rows.get("new"), fields.get("created_at"))
        case {"operationType": name}:  # a MongoDB change stream
            document = fields.get("fullDocument") or fields.get("documentKey")
            return _Event(name, fields.get("fullDocumentBeforeChange"), document)
        case {"type": name, "table": _, "data": [row]}:  # Canal
            return _Event(name, None, row, fields.get("es"))
        case {"type": _, "table": _, "data": [_, _, *_]}:
            detail = f"The change event holds several rows; a record may have {_MAX_ROWS:,}."
            raise Refusal("invalid", detail)
        case {"type": name, "table": _, "data": row}:  # Maxwell
            return _Event(name, None, row, fields.get("ts"))
    if has_images or str(operation) in _TRUNCATES:
        return _Event(operation or ("u" if after else "d"), before, after)
    return None


def _row(image: Any) -> Fields:
    row = untagged(embedded(image))
    return row if isinstance(row, dict) else {}
