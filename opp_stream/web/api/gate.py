"""Checks the token of a call, and withdraws tokens."""

import hashlib
import time
from datetime import UTC, datetime

from aiohttp import web

from opp_stream.web.access import MAX_HOURS, Grant, Role, Tokens
from opp_stream.web.api.errors import ApiError
from opp_stream.web.gateway import Gateway


class Gate:
    def __init__(self, tokens: Tokens, gateway: Gateway) -> None:
        self._tokens = tokens
        self._gateway = gateway

    def admit(self, request: web.Request) -> Grant:
        """The caller's grant. Raises ApiError with the cause, or Unavailable."""
        token = bearer_token(request)
        grant = self._tokens.grant_of(token)
        if grant is None:
            raise ApiError("unauthorized", "The token is wrong, or is of another installation.")
        if grant.expires is None:  # The API token itself.
            return grant
        if grant.has_expired:
            raise ApiError("unauthorized", f"The token expired on {_moment(grant.expires)}.")
        for name in (_token_name(token), _holder_name(grant.role, grant.site, grant.picker)):
            at = self._gateway.withdrawn_at(name)
            if at is not None and grant.issued <= at:
                raise ApiError("unauthorized", f"The token was withdrawn on {_moment(at)}.")
        return grant

    def issue(self, role: Role, site: str | None, picker: str | None, hours: float) -> str:
        """The token counts as newer than any withdrawal, even one by a clock that is ahead."""
        withdrawn_at = self._gateway.withdrawn_at(_holder_name(role, site, picker)) or 0
        issued = max(time.time(), withdrawn_at + 0.001)
        return self._tokens.issue(role, site, picker, hours, issued)

    def narrow_grant(self, token: str) -> Grant:
        """What a narrow token stands for, or stood for. Raises ApiError for any other text."""
        grant = self._tokens.grant_of(token)
        if grant is None or grant.expires is None:
            raise ApiError("not_found", "That is not a token that this API has issued.")
        return grant

    async def withdraw_token(self, token: str) -> float:
        """End one token. Returns the time of the withdrawal."""
        grant = self.narrow_grant(token)
        at = max(time.time(), grant.issued)
        await self._gateway.withdraw(_token_name(token), at, grant.expires or at)
        return at

    async def withdraw_all(self, role: Role, site: str | None, picker: str | None) -> float:
        """End every token that was issued so far for one picker, depot or kind of supervisor."""
        name = _holder_name(role, site, picker)
        at = max(time.time(), (self._gateway.withdrawn_at(name) or 0) + 0.001)
        await self._gateway.withdraw(name, at, at + MAX_HOURS * 3600)
        return at


def bearer_token(request: web.Request) -> str:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "bearer":
        raise ApiError("unauthorized", "Send the header `Authorization: Bearer <token>`.")
    return token.strip()


def _token_name(token: str) -> str:
    return f"token/{_digest(token)}"


def _holder_name(role: Role, site: str | None, picker: str | None) -> str:
    return f"holder/{_digest(repr((role, site, picker)))}"


def _digest(text: str) -> str:
    return hashlib.blake2b(text.encode(), digest_size=16).hexdigest()


def _moment(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%d at %H:%M UTC")
