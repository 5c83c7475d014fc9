"""Who may do what: the API token, and the narrower tokens that are signed with it.

A narrow token holds its own grant, so every worker can check it and none has to store it.
"""

import base64
import hashlib
import hmac
import json
import time
from dataclasses import astuple, dataclass
from typing import Literal, TypeAlias

from opp_stream.domain.inputs import Input, PickerStatus

Role: TypeAlias = Literal["admin", "supervisor", "picker", "depot"]

DEFAULT_HOURS = 30 * 24
MAX_HOURS = 3660 * 24

_PAGES: dict[Role, str] = {"supervisor": "/", "picker": "/picker", "depot": "/depot"}
_FLOOR_MESSAGES: dict[Role, set[str]] = {
    "picker": {"pick_started", "pick_confirmed", "container_seen"},
    "depot": {"container_seen", "launch_undone"},
}
_KEY_ROUNDS = 100_000


@dataclass(frozen=True, slots=True)
class Grant:
    """What the bearer of a token may do."""

    role: Role
    site: str | None = None
    """None: every site."""
    picker: str | None = None
    expires: int | None = None
    """Seconds since the epoch."""
    issued: float = 0
    """The same, and 0 in a token of an earlier release. It tells a new token from a lost one."""

    @property
    def has_expired(self) -> bool:
        return self.expires is not None and time.time() >= self.expires

    def covers(self, site: str | None) -> bool:
        return self.site in (None, site)

    def oversees(self, site: str | None) -> bool:
        return self.role in ("admin", "supervisor") and self.covers(site)

    def may_read_picks(self, site: str, picker: str) -> bool:
        return self.oversees(site) or (self.covers(site) and self.picker == picker)

    def may_read_releases(self, site: str) -> bool:
        return self.role != "picker" and self.covers(site)

    def may_send(self, message: Input, site: str) -> bool:
        if self.oversees(site):
            return self.role == "admin" or message.type != "order"
        if isinstance(message, PickerStatus):
            return self.covers(site) and message.picker == self.picker and message.buffers is None
        return self.covers(site) and message.type in _FLOOR_MESSAGES[self.role]

    def result_id(self, idempotency_key: str) -> str:
        """Differs between bearers, so that nobody takes another's result for their own."""
        name = json.dumps([self.role, self.picker, idempotency_key])
        return hashlib.blake2b(name.encode(), digest_size=12).hexdigest()

    def may_issue(self, role: Role, site: str | None) -> bool:
        """A supervisor who could issue their own kind of token would never be signed out."""
        return self.oversees(site) and (self.role == "admin" or role in _FLOOR_MESSAGES)


class Tokens:
    """Issues and checks tokens. Changing the API token ends all that were issued with it."""

    def __init__(self, api_token: str) -> None:
        secret = _as_bytes(api_token)
        self._api_token_digest = hashlib.sha256(secret).digest()
        # Stretched, so that a handheld's token is little help in guessing the API token.
        self._key = hashlib.pbkdf2_hmac("sha256", secret, b"opp-stream tokens 1", _KEY_ROUNDS)

    def issue(
        self,
        role: Role,
        site: str | None,
        picker: str | None = None,
        hours: float = DEFAULT_HOURS,
        issued: float | None = None,
    ) -> str:
        now = time.time()
        grant = Grant(role, site, picker, round(now + hours * 3600), issued or now)
        claims = _base64(json.dumps(astuple(grant), separators=(",", ":")).encode())
        return f"{claims}.{self._signature(claims)}"

    def link(self, role: Role, site: str | None, picker: str | None = None) -> str:
        """The path that opens a role's page, signed in."""
        return sign_in_link(role, self.issue(role, site, picker))

    def check(self, token: str) -> Grant | None:
        """The token's grant; None if it is wrong or has expired."""
        grant = self.grant_of(token)
        return None if grant is None or grant.has_expired else grant

    def grant_of(self, token: str) -> Grant | None:
        """What the token was issued for, however long ago; None if it is wrong."""
        # Digests are compared, so that the time taken does not tell the token's length either.
        if hmac.compare_digest(hashlib.sha256(_as_bytes(token)).digest(), self._api_token_digest):
            return Grant("admin")
        claims, _, signature = token.partition(".")
        if not hmac.compare_digest(_as_bytes(signature), self._signature(claims).encode()):
            return None
        return Grant(*json.loads(base64.urlsafe_b64decode(claims + "==")))

    def _signature(self, claims: str) -> str:
        return _base64(hmac.digest(self._key, _as_bytes(claims), "sha256"))


def sign_in_link(role: Role, token: str) -> str:
    """Browsers send no fragment, so the token stays out of proxies' logs."""
    return f"{_PAGES[role]}#token={token}"


def _as_bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")


def _base64(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).decode().rstrip("=")
