"""A message in an order file, and the JSON that `send` makes of it."""

import json
from typing import NamedTuple, Self

from pydantic_core import to_jsonable_python

from opp_stream.decoding.json_text import Fields
from opp_stream.decoding.messages import ORDER_KINDS, decode_fields, depends_on_the_site
from opp_stream.decoding.orders import stand_in
from opp_stream.domain.inputs import Order, OrderEvent, Refusal
from opp_stream.domain.site import Site


class Entry(NamedTuple):
    place: str
    message: Order | OrderEvent
    written: Fields | None = None
    """Its fields, if it was read without the site that gives its words a meaning."""

    @classmethod
    def read(cls, place: str, fields: Fields, site: Site | None) -> Self:
        """As the service reads a message. Raises Refusal."""
        written = fields if site is None and "order_id" in fields else None
        try:
            message = decode_fields(fields, ORDER_KINDS, site=site)
        except Refusal:
            if not (written and depends_on_the_site(written)):
                raise
            message = stand_in(written)
        assert isinstance(message, Order | OrderEvent)
        return cls(place, message, written if written and depends_on_the_site(written) else None)

    def json(self) -> str:
        if self.written is None:
            return message_json(self.message)
        site = {"site": self.message.site} if self.message.site else {}
        return _as_json(self.written | site)


def message_json(message: Order | OrderEvent) -> str:
    """One line of JSON Lines, which is also the value of a Kafka record."""
    fields = {"type": message.type} | message.model_dump(mode="json", exclude_defaults=True)
    own = type(message).model_fields.keys() - {"lines"}
    read = {name: value for name, value in message.as_message().items() if name not in own}
    return _as_json(fields | read)


def _as_json(fields: Fields) -> str:
    if isinstance(lines := fields.get("lines"), list):
        fields["lines"] = [n.as_message() if hasattr(n, "as_message") else n for n in lines]
    return json.dumps(fields, ensure_ascii=False, separators=(",", ":"), default=to_jsonable_python)
