"""Plain values for the typed ones of Kafka Connect, Debezium, Avro's JSON and MongoDB."""

import base64
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MAX_DECIMAL_LENGTH = 64

# By the last part of a logical type's name, which Connect and Debezium share.
_UNITS_PER_SECOND = {"Timestamp": 10**3, "MicroTimestamp": 10**6, "NanoTimestamp": 10**9}

_TIMES = ("created_at", "due_at", "not_before")

_TYPE_TAGS = {
    *("string", "int", "long", "float", "double", "boolean", "array"),
    *("$numberInt", "$numberLong", "$numberDouble", "$numberDecimal", "$oid", "$date"),
}


def apply_schema(value: Any, schema: Any) -> Any:
    """Read the decimals and dates of a Connect payload, which only its schema explains."""
    match value, schema:
        case dict(), {"fields": list(columns)}:
            typed = {str(c.get("field")): c for c in columns if isinstance(c, dict)}
            return {name: apply_schema(item, typed.get(name)) for name, item in value.items()}
        case list(), {"items": items}:
            return [apply_schema(item, items) for item in value]
        case str(), {"name": "org.apache.kafka.connect.data.Decimal"}:
            match schema:
                case {"parameters": {"scale": scale}}:
                    return _decimal(value, scale)
            return _decimal(value, 0)
        case int(), {"name": str(name)}:
            return _time(value, name.rpartition(".")[2], name.startswith("io.debezium."))
        case str(), {"name": "io.debezium.time.IsoTimestamp"}:
            return value.removesuffix("Z")
    return value


def with_wall_clocks(row: dict[str, Any]) -> dict[str, Any]:
    """For Debezium's row without its schema, where only a zoneless column counts microseconds."""
    counts = {name: row[name] for name in _TIMES if type(row.get(name)) is int}
    for name, count in counts.items():
        if 10**14 < count < 9 * 10**18:
            unit = "MicroTimestamp" if count < 10**18 else "NanoTimestamp"
            row = row | {name: _time(count, unit, is_wall_clock=True)}
    return row


def untagged(value: Any) -> Any:
    """With `{"long": 2}`, `{"$numberInt": "2"}` or `{"scale": 0, "value": "Ag=="}` as 2."""
    match value:
        case list():
            return [untagged(item) for item in value]
        case {"scale": int(scale), "value": str(digits), **others} if not others:
            return _decimal(digits, scale)
        case dict() if len(value) == 1 and _is_type_tag(*value):
            return untagged(*value.values())
        case dict():
            return {name: untagged(item) for name, item in value.items()}
    return value


def _is_type_tag(name: str) -> bool:
    return name in _TYPE_TAGS or name.endswith(".Value")  # Avro's name for a row of Debezium


def _decimal(encoded: str, scale: Any) -> Any:
    """What cannot be read stays as it is, for validation to name."""
    with suppress(ValueError, TypeError, OverflowError):
        if 0 < len(encoded) <= _MAX_DECIMAL_LENGTH and abs(int(scale)) <= _MAX_DECIMAL_LENGTH:
            unscaled = int.from_bytes(base64.b64decode(encoded, validate=True), signed=True)
            divisor = 10 ** int(scale)
            return unscaled // divisor if unscaled % divisor == 0 else unscaled / divisor
    return encoded


def _time(count: int, logical_type: str, is_wall_clock: bool) -> Any:
    """Debezium counts a column without a zone as if it were in UTC."""
    try:
        if logical_type == "Date":
            return (_EPOCH.date() + timedelta(days=count)).isoformat()
        if units := _UNITS_PER_SECOND.get(logical_type):
            moment = _EPOCH + timedelta(seconds=count / units)
            return moment.replace(tzinfo=None if is_wall_clock else UTC).isoformat()
    except OverflowError:  # `infinity`
        return None
    return count
