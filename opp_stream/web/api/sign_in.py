"""Narrow tokens as the API hands them out, with a link and its QR code, and takes them back."""

from datetime import UTC, datetime
from typing import TypeVar

import segno
from pydantic import TypeAdapter, ValidationError

from opp_stream.web.access import Grant, sign_in_link
from opp_stream.web.api.errors import ApiError, require
from opp_stream.web.api.gate import Gate
from opp_stream.web.api.resources import (
    IssuedToken,
    OneToken,
    Session,
    TokenRequest,
    Withdrawal,
    WithdrawalRequest,
)
from opp_stream.web.gateway import Gateway

_TOKEN_REQUEST: TypeAdapter[TokenRequest] = TypeAdapter(TokenRequest)
_WITHDRAWAL_REQUEST: TypeAdapter[WithdrawalRequest] = TypeAdapter(WithdrawalRequest)
_MAX_QR_BYTES = 800
"""A denser code is hard to scan from a screen, and slow to make."""

Request = TypeVar("Request")


def issue(body: bytes, caller: Grant, gate: Gate) -> IssuedToken:
    wanted = _read(_TOKEN_REQUEST, body)
    require(caller.may_issue(wanted.role, wanted.site), f"issue this {wanted.role}'s token")
    token = gate.issue(wanted.role, wanted.site, getattr(wanted, "picker", None), wanted.hours)
    link = wanted.base_url.rstrip("/") + sign_in_link(wanted.role, token)
    qr_code = _qr_code(link) if wanted.base_url else None
    session = session_of(gate.narrow_grant(token))
    return IssuedToken(**dict(session), token=token, link=link, qr_code=qr_code)


async def withdraw(body: bytes, caller: Grant, gate: Gate, gateway: Gateway) -> Withdrawal:
    """Whoever may issue a token may withdraw it, and so may its own bearer."""
    wanted = _read(_WITHDRAWAL_REQUEST, body)
    if isinstance(wanted, OneToken):
        token = wanted.token.rpartition("#token=")[2].strip()
        grant = gate.narrow_grant(token)
        require(grant == caller or caller.may_issue(grant.role, grant.site), "withdraw that token")
        at = await gate.withdraw_token(token)
    else:
        require(caller.may_issue(wanted.role, wanted.site), f"withdraw a {wanted.role}'s tokens")
        if wanted.site is not None:
            await gateway.site_for(wanted.site)  # A mistyped site must not pass for a withdrawal.
        at = await gate.withdraw_all(wanted.role, wanted.site, getattr(wanted, "picker", None))
    return Withdrawal(withdrawn_at=datetime.fromtimestamp(at, UTC))


def session_of(grant: Grant) -> Session:
    expires_at = None if grant.expires is None else datetime.fromtimestamp(grant.expires, UTC)
    return Session(role=grant.role, site=grant.site, picker=grant.picker, expires_at=expires_at)


def _read(adapter: TypeAdapter[Request], body: bytes) -> Request:
    try:
        return adapter.validate_json(body)
    except ValidationError as error:
        first = error.errors()[0]
        field = first["loc"][-1] if len(first["loc"]) > 1 else "request"
        code = "malformed" if first["type"] == "json_invalid" else "invalid"
        raise ApiError(code, f"Invalid {field}: {first['msg']}.") from None


def _qr_code(link: str) -> list[str] | None:
    if len(link.encode()) > _MAX_QR_BYTES:
        return None
    return ["".join(map(str, row)) for row in segno.make_qr(link, encoding="utf-8").matrix]
