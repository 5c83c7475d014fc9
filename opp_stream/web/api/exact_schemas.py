"""Rules that the messages' validators enforce and their published schemas leave unsaid.

With them, a message that fits the API's description is one that the API takes.
"""

from typing import Any

from opp_stream.domain.fields import MAX_CODE_LENGTH, PADDING

_NOT_BLANK = "[^" + "".join(f"\\u{ord(character):04x}" for character in PADDING) + "]"
_DAY = "((0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31)"
_LEAP_DAY = "2[0-9](0[48]|[2468][048]|[13579][26])-02-29"
_TIME = r"[T ]([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9](\.[0-9]{1,9})?)?"
_LOCAL_TIME = f"^(2[0-9]{{3}}-{_DAY}|{_LEAP_DAY})({_TIME})?$"
_CODE = {"type": ["string", "integer"]}
_READ_CODE = _CODE | {"not": {"type": "string", "pattern": r"^\s*([?*#!._-]*|0{6,})\s*$"}}


def _given(**fields: Any) -> dict[str, Any]:
    return {"required": list(fields), "properties": fields}


def _left_out(*names: str) -> dict[str, Any]:
    return {"properties": {name: {"type": "null"} for name in names}}


_ALTERNATIVES = {
    "Cancel": [_left_out("line", "line_id", "quantity"), _left_out("container_id")],
    "ContainerSeen": [_given(container_id=_READ_CODE), _given(tote_id=_READ_CODE)],
    "LocationDefined": [_given(sku=_CODE, buffer=_CODE), _given(retired={"const": True})],
    "PickerStatus": [_given(available={"type": "boolean"}), _given(buffers={"type": "array"})],
}


def exact(name: str, schema: dict[str, Any]) -> dict[str, Any]:
    """The schema of the input model of this name, with those rules."""
    alternatives = {"anyOf": _ALTERNATIVES[name]} if name in _ALTERNATIVES else {}
    return {**_with_patterns(schema), **alternatives}


def _with_patterns(schema: Any) -> Any:
    if isinstance(schema, list):
        return [_with_patterns(each) for each in schema]
    if not isinstance(schema, dict):
        return schema
    if schema.get("maxLength") == MAX_CODE_LENGTH:
        return schema | {"pattern": _NOT_BLANK}
    if schema.get("title") == "In the site's zone":
        return schema | {"pattern": _LOCAL_TIME}
    return {key: _with_patterns(value) for key, value in schema.items()}
