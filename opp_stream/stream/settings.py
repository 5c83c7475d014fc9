"""Every setting of the service. Each is also an `OPP_*` environment variable."""

import pkgutil
import re
import ssl
import time
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    FilePath,
    SecretStr,
    ValidationError,
    model_validator,
)
from pydantic_settings import BaseSettings, SettingsConfigDict

from opp_stream.stream.clock import Clock
from opp_stream.stream.oauth import ClientCredentials, TokenProvider
from opp_stream.stream.topics import Topics

_ADDRESS = re.compile(r"(?:\[(?P<ipv6>[0-9A-Fa-f:.]+)\]|(?P<host>[\w.-]+)):(?P<port>\d{1,5})")


class SettingsError(Exception):
    """A setting is unusable. The message names it, and never repeats a value."""


def split_address(address: str) -> tuple[str, int]:
    match = _ADDRESS.fullmatch(address)
    if match is None or not 0 < int(match["port"]) < 2**16:
        raise ValueError("must be HOST:PORT")
    return match["ipv6"] or match["host"], int(match["port"])


def _one_address(address: str) -> str:
    split_address(address)
    return address


def _addresses(text: str) -> str:
    return ",".join(_one_address(address.strip()) for address in text.split(","))


def _token_url(url: str) -> str:
    if not re.fullmatch(r"https?://\S+", url):
        raise ValueError("must be an address that starts with https:// or http://")
    # urllib would take the login for part of the host's name, and send it to the resolver.
    if "@" in urlsplit(url).netloc:
        raise ValueError("must hold no login; use OPP_OAUTH_CLIENT_ID and OPP_OAUTH_CLIENT_SECRET")
    return url


def _extensions(text: str) -> str:
    pairs = [pair.strip() for pair in text.split(",") if pair.strip()]
    if not all(re.fullmatch("[A-Za-z]+=[ -~]+", pair) for pair in pairs):
        raise ValueError("must be NAME=VALUE, comma-separated")
    return ",".join(pairs)


_AnyCase = BeforeValidator(lambda word: word.upper() if isinstance(word, str) else word)

_Trimmed = BeforeValidator(lambda text: (text.strip() or None) if isinstance(text, str) else text)


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="OPP_",
        env_ignore_empty=True,
        frozen=True,
        allow_inf_nan=False,
        hide_input_in_errors=True,
    )

    brokers: Annotated[str, AfterValidator(_addresses)] = "127.0.0.1:9092"
    http: Annotated[str, AfterValidator(_one_address)] = "127.0.0.1:6066"
    advertised_url: str | None = Field(None, pattern=r"^https?://\S+$")
    api_token: Annotated[SecretStr | None, _Trimmed] = None
    board_login: bool = False

    topic_prefix: str = Field("opp", pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]*$", max_length=64)
    create_topics: bool = True
    partitions: int = Field(3, ge=1, le=256)
    replication_factor: int | None = Field(None, ge=1, le=32)
    check_replicas: bool = True
    retention_days: float = Field(7, gt=0, le=36_500)

    security_protocol: Annotated[
        Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"], _AnyCase
    ] = "PLAINTEXT"
    sasl_mechanism: Annotated[
        Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"], _AnyCase
    ] = "PLAIN"
    sasl_username: str | None = None
    sasl_password: SecretStr | None = None
    oauth_token_url: Annotated[str, AfterValidator(_token_url)] | None = None
    oauth_client_id: str | None = None
    oauth_client_secret: SecretStr | None = None
    oauth_scope: str | None = None
    oauth_extensions: Annotated[str, AfterValidator(_extensions)] = ""
    oauth_token_provider: str | None = None
    ssl_ca_file: FilePath | None = None
    ssl_cert_file: FilePath | None = None
    ssl_key_file: FilePath | None = None
    ssl_key_password: SecretStr | None = None

    connections_max_idle_seconds: float = Field(540, ge=1, le=86_400)
    metadata_max_age_seconds: float = Field(300, ge=1, le=86_400)
    request_timeout_seconds: float | None = Field(None, ge=1, le=3600)
    max_request_bytes: int = Field(8 * 2**20, ge=1_000_000, le=2**30)

    max_backlog: int = Field(100_000, ge=1)
    solver_processes: int | None = Field(None, ge=1, le=256)
    session_timeout_seconds: float = Field(6, ge=1, le=300)
    stall_seconds: float = Field(60, ge=1, le=86_400)
    accept_state_loss: bool = False

    speed: float = Field(1, gt=0, le=10_000)
    clock_origin: float = Field(default_factory=time.time, ge=0, le=2**33)

    log_json: bool = False
    log_level: Annotated[Literal["DEBUG", "INFO", "WARNING", "ERROR"], _AnyCase] = "INFO"

    @classmethod
    def load(cls, **options: Any) -> Self:
        """Read the environment, overridden by those `options` that are not None."""
        try:
            return cls(**{name: value for name, value in options.items() if value is not None})
        except ValidationError as error:
            first = error.errors()[0]
            cause = first["msg"].removeprefix("Value error, ")
            names = [f"{name} (OPP_{str(name).upper()})" for name in first["loc"]]
            raise SettingsError(": ".join([*names, cause])) from None

    @property
    def topics(self) -> Topics:
        return Topics(self.topic_prefix)

    @property
    def clock(self) -> Clock:
        return Clock(self.speed, self.clock_origin)

    def client_options(self) -> dict[str, Any]:
        """Brokers, TLS and SASL, as keyword arguments for any aiokafka client."""
        return {
            "bootstrap_servers": self.brokers.split(","),
            "security_protocol": self.security_protocol,
            "ssl_context": self._ssl_context,
            "sasl_mechanism": self.sasl_mechanism,
            "sasl_plain_username": self.sasl_username,
            "sasl_plain_password": _revealed(self.sasl_password),
            "sasl_oauth_token_provider": self._token_provider,
            "connections_max_idle_ms": round(self.connections_max_idle_seconds * 1000),
            "metadata_max_age_ms": round(self.metadata_max_age_seconds * 1000),
        }

    def request_timeout_ms(self, default_seconds: float) -> int:
        """Kafka's `request.timeout.ms`, for a client that has this default of its own."""
        return round((self.request_timeout_seconds or default_seconds) * 1000)

    @cached_property
    def _token_provider(self) -> TokenProvider | None:
        if self.oauth_token_provider:
            source = _imported(self.oauth_token_provider)
        elif self.oauth_token_url and self.oauth_client_id and self.oauth_client_secret:
            client = self.oauth_client_id, self.oauth_client_secret.get_secret_value()
            source = ClientCredentials(
                self.oauth_token_url, *client, self.oauth_scope, self.ssl_ca_file
            )
        else:
            return None
        pairs = [pair.partition("=") for pair in self.oauth_extensions.split(",") if pair]
        return TokenProvider(source, {name: value for name, _, value in pairs})

    @cached_property
    def _ssl_context(self) -> ssl.SSLContext | None:
        if not self.security_protocol.endswith("SSL"):
            return None
        context = ssl.create_default_context(cafile=self.ssl_ca_file)
        if self.ssl_cert_file:
            # Without a password OpenSSL would ask for one on the terminal.
            password = _revealed(self.ssl_key_password) or ""
            context.load_cert_chain(self.ssl_cert_file, self.ssl_key_file, password)
        return context

    @model_validator(mode="after")
    def _a_login_is_possible(self) -> Self:
        if self.board_login and not self.api_token:
            raise ValueError("OPP_BOARD_LOGIN needs OPP_API_TOKEN")
        return self

    @model_validator(mode="after")
    def _certificates_are_usable(self) -> Self:
        given: list[Path | None] = [self.ssl_ca_file, self.ssl_cert_file, self.ssl_key_file]
        files = ", ".join(str(path) for path in given if path)
        if self.ssl_key_file and not self.ssl_cert_file:
            raise ValueError("OPP_SSL_KEY_FILE needs OPP_SSL_CERT_FILE")
        try:
            context = self._ssl_context
        except OSError as error:
            raise ValueError(f"cannot load {files} as PEM: {error}") from None
        if files and context is None:
            raise ValueError("certificates need OPP_SECURITY_PROTOCOL=SSL or SASL_SSL")
        return self

    @model_validator(mode="after")
    def _oauth_is_complete(self) -> Self:
        client = {
            "OPP_OAUTH_TOKEN_URL": self.oauth_token_url,
            "OPP_OAUTH_CLIENT_ID": self.oauth_client_id,
            "OPP_OAUTH_CLIENT_SECRET": self.oauth_client_secret,
        }
        if self.sasl_mechanism != "OAUTHBEARER":
            others = self.oauth_scope, self.oauth_extensions, self.oauth_token_provider
            if any([*client.values(), *others]):
                raise ValueError("the OPP_OAUTH_* settings need OPP_SASL_MECHANISM=OAUTHBEARER")
        elif not self.security_protocol.startswith("SASL"):
            raise ValueError("OAUTHBEARER needs OPP_SECURITY_PROTOCOL=SASL_SSL or SASL_PLAINTEXT")
        elif self.oauth_token_provider and any(client.values()):
            raise ValueError(f"OPP_OAUTH_TOKEN_PROVIDER takes the place of {', '.join(client)}")
        elif self._token_provider is None:
            missing = ", ".join(name for name, value in client.items() if not value)
            raise ValueError(f"OAUTHBEARER needs {missing}, or else OPP_OAUTH_TOKEN_PROVIDER")
        return self

    @model_validator(mode="after")
    def _sasl_is_complete(self) -> Self:
        given = [self.sasl_username is not None, self.sasl_password is not None]
        if self.sasl_mechanism == "OAUTHBEARER":
            if any(given):
                raise ValueError("OAUTHBEARER takes OPP_OAUTH_CLIENT_ID, not a SASL user")
        elif self.security_protocol.startswith("SASL") and not all(given):
            raise ValueError("SASL needs OPP_SASL_USERNAME and OPP_SASL_PASSWORD")
        if not self.security_protocol.startswith("SASL") and any(given):
            raise ValueError("a SASL user needs OPP_SECURITY_PROTOCOL=SASL_SSL or SASL_PLAINTEXT")
        return self


def _imported(name: str) -> Callable[[], object]:
    """A function, or the `token` method of a provider such as aiokafka takes, or of its class."""
    try:
        found = pkgutil.resolve_name(name)
        provider = found() if isinstance(found, type) else found
    except Exception as error:
        raise ValueError(f"OPP_OAUTH_TOKEN_PROVIDER cannot be loaded: {error!r}") from None
    source: object = getattr(provider, "token", provider)
    if not callable(source):
        raise ValueError("OPP_OAUTH_TOKEN_PROVIDER must name a function, as MODULE:NAME")
    return source


def _revealed(secret: SecretStr | None) -> str | None:
    return None if secret is None else secret.get_secret_value()
