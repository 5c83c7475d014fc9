"""The alert rules and the dashboard, held against real Prometheus and the real service."""

import json
import re
import subprocess
import sys
import urllib.parse
import urllib.request
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

from ruamel.yaml import YAML

from opp_stream.domain.inputs import Order
from opp_stream.processes import die_with_parent, free_port
from opp_stream.simulation.generator import generate_orders, generate_site
from tests.kafka.worker import environment, wait_until
from tests.monitor.tools import require

DEPLOY = Path(__file__).parents[2] / "deploy"
RULE_TESTS = Path(__file__).with_name("alerts_test.yml")
DASHBOARD = json.loads((DEPLOY / "grafana/dashboards/opp-stream.json").read_text())
yaml = YAML(typ="safe")
ALERTS = [
    rule
    for group in yaml.load(DEPLOY / "prometheus/alerts.yml")["groups"]
    for rule in group["rules"]
]


def promtool(*arguments):
    done = subprocess.run([require("promtool"), *arguments], capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def test_the_configuration_and_its_rules_are_valid():
    code, output = promtool("check", "config", DEPLOY / "prometheus/prometheus.yml")
    assert (code, f"{len(ALERTS)} rules found" in output) == (0, True), output


def test_the_rules_pass_their_unit_tests():
    code, output = promtool("test", "rules", RULE_TESTS)
    assert code == 0, output


def test_every_alert_has_a_unit_test_in_which_it_fires():
    cases = [case for test in yaml.load(RULE_TESTS)["tests"] for case in test["alert_rule_test"]]
    fired = {case["alertname"] for case in cases if case["exp_alerts"]}
    assert fired == {rule["alert"] for rule in ALERTS}


def test_every_panel_reads_the_provisioned_data_source():
    (source,) = yaml.load(DEPLOY / "grafana/provisioning/datasources/prometheus.yml")["datasources"]
    assert {panel["datasource"]["uid"] for panel in DASHBOARD["panels"]} == {source["uid"]}


@contextmanager
def prometheus(folder, target):
    """Prometheus with the shipped configuration, but for its target and pace. Yields a query."""
    config = yaml.load(DEPLOY / "prometheus/prometheus.yml")
    config["global"]["scrape_interval"] = "250ms"
    config["rule_files"] = [str(DEPLOY / "prometheus" / name) for name in config["rule_files"]]
    config["scrape_configs"][0]["static_configs"] = [{"targets": [target]}]
    yaml.dump(config, folder / "prometheus.yml")
    address = f"127.0.0.1:{free_port()}"
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def query(expression):
        """The values that are numbers: a panel shows NaN as no data."""
        url = f"http://{address}/api/v1/query?{urllib.parse.urlencode({'query': expression})}"
        try:
            with direct.open(url, timeout=10) as response:
                results = json.load(response)["data"]["result"]
        except OSError:
            return []
        return [float(each["value"][1]) for each in results if each["value"][1] != "NaN"]

    options = [f"--config.file={folder}/prometheus.yml", f"--storage.tsdb.path={folder}/data"]
    command = [require("prometheus"), *options, f"--web.listen-address={address}"]
    with subprocess.Popen(command, preexec_fn=die_with_parent) as process:
        try:
            yield query
        finally:
            process.kill()


def test_every_panel_and_every_metric_of_an_alert_has_data(settings, start_worker, tmp_path):
    site = generate_site(1, limits=True)
    (tmp_path / "site.json").write_text(site.model_dump_json())
    orders = tmp_path / "orders.jsonl"
    # One order stays open, so that there is a truck to report on.
    endless = {"sku": site.locations[0].sku, "quantity": 1, "pick_seconds": 50_000}
    for_a_truck = Order(order_id="T", lines=[endless], due_at=datetime.now(UTC) + timedelta(days=1))
    sent = [*generate_orders(site, 7), for_a_truck]
    orders.write_text("\n".join(order.model_dump_json() for order in sent))
    worker = start_worker(tmp_path / "site.json", speed=100)

    panels = [target["expr"] for panel in DASHBOARD["panels"] for target in panel["targets"]]
    wanted = {expression.replace("$site", site.site) for expression in panels}
    wanted |= {name for rule in ALERTS for name in re.findall(r"opp_\w+|up\{.*?\}", rule["expr"])}
    wanted |= set(re.findall(r"opp_\w+", DASHBOARD["templating"]["list"][0]["query"]))

    with prometheus(tmp_path, worker.url.removeprefix("http://")) as query:
        worker.wait_ready()
        wait_until(lambda: query("opp_ready") == [1])
        env = environment(brokers=settings.brokers, topic_prefix=settings.topic_prefix)
        subprocess.run([sys.executable, "-m", "opp_stream", "send", orders], env=env, check=True)

        def without_data():
            return [expression for expression in wanted if not query(expression)]

        wait_until(lambda: not without_data(), explain=without_data)
        assert query('opp_orders_total{outcome="accepted"}') == [8]
