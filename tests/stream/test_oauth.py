"""SASL OAUTHBEARER against Apache Kafka, with tokens from a server on loopback."""

import time

import pytest

from opp_stream.stream.kafka.cluster import why_unreachable
from opp_stream.stream.kafka.publisher import KafkaUnavailable, OutgoingRecord, Publisher, Refused
from opp_stream.stream.settings import Settings, SettingsError
from tests.kafka.apache import PASSWORD
from tests.kafka.oauth import TokenServer, jwt
from tests.kafka.worker import wait_until
from tests.stream.shop import make_order, make_site


@pytest.fixture(autouse=True)
def _no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def listener(apache_kafka):
    return {
        "brokers": apache_kafka.listener("SASL_SSL"),
        "security_protocol": "SASL_SSL",
        "ssl_ca_file": apache_kafka.certificate,
        "sasl_mechanism": "OAUTHBEARER",
    }


@pytest.mark.long
def test_a_worker_outlives_its_tokens_and_logs_none(listener, connect, serve):
    site = make_site()
    with TokenServer(lifetime=5) as server:
        client = connect(site)
        worker = serve(site, log_level="DEBUG", **listener | server.settings).wait_ready()
        orders, tokens_at_start = [], len(server.tokens)
        while len(server.tokens) < tokens_at_start + 2:
            orders.append(make_order(f"A{len(orders)}"))
            client.send(orders[-1])
            client.wait_for("pick", order_id=orders[-1].order_id)
            assert len(orders) < 1000
        client.wait_until_finished(orders)
        assert worker.stop() == 0
    assert not [secret for secret in (PASSWORD, *server.tokens) if secret in worker.log]


def token_and_expiry():
    """As the signer for Amazon MSK answers."""
    return jwt(), time.time() * 1000 + 600_000


class Provider:
    async def token(self):
        return jwt()


def broken():
    raise RuntimeError("no credentials")


@pytest.mark.parametrize("name", ["token_and_expiry", "Provider"])
async def test_tokens_may_come_from_the_users_own_code(listener, name):
    provider = {"oauth_token_provider": f"{__name__}:{name}", "oauth_extensions": "pool=a-1, x=y"}
    assert await why_unreachable(Settings(**listener | provider)) is None


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"oauth_client_secret": "wrong-horse"}, "401 invalid_client"),
        ({"oauth_scope": "other"}, "the broker refuses the token.*insufficient_scope"),
    ],
)
async def test_a_refusal_is_explained(listener, changes, cause):
    with TokenServer() as server:
        async with Publisher(Settings(**listener | server.settings | changes)) as publisher:
            with pytest.raises(Refused, match=cause) as caught:
                await publisher.publish(OutgoingRecord("any", b"1"), seconds=60)
    assert "horse" not in str(caught.value)


def test_a_worker_whose_login_is_refused_logs_an_error(listener, connect, serve):
    site = make_site()
    connect(site)
    with TokenServer() as server:
        worker = serve(site, **listener | server.settings | {"oauth_client_secret": "wrong-horse"})
        wait_until(lambda: "401 invalid_client" in worker.log)
    first = next(line for line in worker.log.splitlines() if "waiting for the broker" in line)
    assert "ERROR" in first


async def test_one_token_serves_all_connections_and_a_failing_source_may_pass(listener):
    with TokenServer() as server:
        settings = Settings(**listener | server.settings)
        assert [await why_unreachable(settings) for _ in range(2)] == [None, None]
    assert len(server.tokens) == 1
    sources = {
        "cannot reach the OAuth server": server.settings,
        "no credentials": {"oauth_token_provider": f"{__name__}:broken"},
    }
    for cause, source in sources.items():
        async with Publisher(Settings(**listener | source)) as publisher:
            with pytest.raises(KafkaUnavailable, match=f"cannot log in to Kafka.*{cause}"):
                await publisher.publish(OutgoingRecord("any", b"1"), seconds=60)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "or else OPP_OAUTH_TOKEN_PROVIDER"),
        (
            {"oauth_token_url": "https://127.0.0.1/token"},
            "needs OPP_OAUTH_CLIENT_ID, OPP_OAUTH_CLIENT_SECRET",
        ),
        ({"oauth_token_url": "127.0.0.1/token"}, "starts with https://"),
        ({"oauth_token_url": "https://me:secret@127.0.0.1/token"}, "must hold no login"),
        ({"oauth_client_id": "me", "sasl_mechanism": "PLAIN"}, "OPP_SASL_MECHANISM=OAUTHBEARER"),
        ({"oauth_client_id": "me", "oauth_token_provider": "time:ctime"}, "takes the place of"),
        ({"oauth_token_provider": "no_such_module:token"}, "cannot be loaded"),
        ({"oauth_token_provider": "math:pi"}, "must name a function"),
        ({"oauth_extensions": "pool"}, "NAME=VALUE"),
        ({"security_protocol": "SSL"}, "OPP_SECURITY_PROTOCOL"),
    ],
)
def test_incomplete_settings_are_named(options, cause):
    oauth = {"security_protocol": "SASL_SSL", "sasl_mechanism": "oauthbearer"}
    with pytest.raises(SettingsError, match=cause):
        Settings.load(**oauth | options)
