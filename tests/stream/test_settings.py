import asyncio
import os
from pathlib import Path

import pytest

from opp_stream.stream.kafka.admin_client import Admin
from opp_stream.stream.kafka.clients import Producer, Reader
from opp_stream.stream.settings import Settings, SettingsError, split_address


@pytest.fixture(autouse=True)
def _clean_environment(monkeypatch):
    for name in [name for name in os.environ if name.startswith("OPP_")]:
        monkeypatch.delenv(name)


def test_http_is_on_loopback_by_default():
    assert Settings.load().http == "127.0.0.1:6066"


def test_an_option_outranks_the_environment_unless_it_is_left_out(monkeypatch):
    monkeypatch.setenv("OPP_BROKERS", "localhost:1, localhost:2")
    monkeypatch.setenv("OPP_TOPIC_PREFIX", "from-environment")
    settings = Settings.load(brokers=None, topic_prefix="given")
    assert settings.client_options()["bootstrap_servers"] == ["localhost:1", "localhost:2"]
    assert settings.topics.picks("dc1", "P1") == "given.picks.dc1.P1"


def test_an_ipv6_address_is_written_in_brackets():
    assert split_address("[::1]:9092") == ("::1", 9092)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"brokers": "localhost"}, "OPP_BROKERS"),
        ({"http": "localhost:70000"}, "OPP_HTTP"),
        ({"topic_prefix": "a b"}, "OPP_TOPIC_PREFIX"),
        ({"speed": "nan"}, "OPP_SPEED"),
        ({"partitions": 0}, "OPP_PARTITIONS"),
        ({"security_protocol": "sasl_ssl"}, "OPP_SASL_USERNAME"),
        ({"sasl_username": "planner"}, "OPP_SECURITY_PROTOCOL"),
        ({"ssl_ca_file": __file__}, "OPP_SECURITY_PROTOCOL"),
        ({"ssl_key_file": __file__}, "OPP_SSL_CERT_FILE"),
        ({"security_protocol": "SSL", "ssl_ca_file": "missing.pem"}, "OPP_SSL_CA_FILE"),
        ({"security_protocol": "SSL", "ssl_ca_file": __file__}, "as PEM"),
    ],
)
def test_an_unusable_setting_is_named(options, named):
    with pytest.raises(SettingsError, match=named):
        Settings.load(**options)


@pytest.mark.parametrize(
    "options", [{"brokers": "me:hunter2@localhost:9092"}, {"sasl_password": "hunter2"}]
)
def test_an_error_repeats_no_secret(options):
    with pytest.raises(SettingsError) as raised:
        Settings.load(**options)
    assert "hunter2" not in str(raised.value)


def test_printed_settings_show_no_secret():
    user = {"sasl_username": "me", "sasl_password": "hunter2", "ssl_key_password": "hunter2"}
    assert "hunter2" not in repr(Settings.load(security_protocol="SASL_SSL", **user))


@pytest.mark.parametrize(("seconds", "expected"), [(None, [10, 15, 40]), (60, [60, 60, 60])])
async def test_the_request_timeout_reaches_every_kind_of_client(seconds, expected):
    settings = Settings.load(request_timeout_seconds=seconds)
    producer, admin, reader = Producer(settings), Admin(settings), Reader(settings)
    timeouts = [each.client._request_timeout_ms / 1000 for each in (producer, admin, reader)]
    await asyncio.gather(producer.abandon(), admin.close(), reader.stop())
    assert timeouts == expected


def test_every_setting_is_documented():
    page = Path(__file__).parents[2].joinpath("docs", "configuration.md").read_text()
    assert [name for name in Settings.model_fields if f"`OPP_{name.upper()}`" not in page] == []
