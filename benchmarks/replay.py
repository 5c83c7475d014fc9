"""Send an order file through Kafka and the service, and check all output as one plan.

Run it from the repository's root: python -m benchmarks.replay [SITE ORDERS]
Without files, it generates a site and 300 orders. A site must have `feedback: none`.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from opp_stream.files.entries import message_json
from opp_stream.files.orders import read_orders
from opp_stream.files.sites import read_site
from opp_stream.simulation.generator import generate_orders, generate_site
from tests.kafka import audit
from tests.kafka.rig import Rig, Row, argument_parser, kafka_address, report
from tests.kafka.worker import environment


def replay(brokers, arguments):
    site = read_site(arguments.site)
    orders = read_orders(arguments.orders, site, report=lambda _: None)
    with Rig(brokers, site) as rig:
        rig.start_worker(speed=arguments.speed).wait_ready()
        started = time.monotonic()
        send = [sys.executable, "-m", "opp_stream", "send", arguments.orders]
        send += ["--speed", str(arguments.speed)] if arguments.paced else []
        variables = environment(brokers=brokers, topic_prefix=rig.settings.topic_prefix)
        subprocess.run(send, env=variables, stdout=sys.stderr, check=True)
        rig.client.wait_until_finished(orders, seconds=3600)
        seconds = time.monotonic() - started

        plan, faults = (
            audit.published_plan(rig.client, site),
            audit.faults(rig.client, site, orders),
        )
        print(*faults[:20], sep="\n", file=sys.stderr)
        yield from _counts(site, orders, plan)
        yield Row("Waves, wall time", f"{len(rig.client.messages('wave'))}, {seconds:.0f} s")
        yield Row("Lines lost or repeated, and broken rules", str(len(faults)), bool(faults))
        files = _save(arguments.out or rig.folder, site, orders, plan)
        if arguments.checker:
            command = [sys.executable, arguments.checker, *files]
            passed = subprocess.run(command, stdout=sys.stderr).returncode == 0
            yield Row("An independent checker", "passes" if passed else "fails", not passed)


def _counts(site, orders, plan):
    ordered = [line for order in orders for line in order.lines]
    stocked = [line for line in ordered if site.stocked_sku(line.sku) in site.locations_by_sku]
    picks = [(each.order_id, pick) for each in plan.containers for pick in each.picks]
    lines, units = len({(o, p.line) for o, p in picks}), sum(p.quantity for _, p in picks)
    wanted = sum(line.quantity for line in stocked)
    yield Row("Lines with instructions", f"{lines:,} of {len(stocked):,}", lines != len(stocked))
    yield Row("Units", f"{units:,} of {wanted:,}", units != wanted)
    yield Row("Lines reported as unplanned", str(len(plan.unplanned)))
    yield Row("Containers, makespan", f"{len(plan.containers)}, {plan.makespan_seconds:,.0f} s")


def _save(folder, site, orders, plan=None):
    texts = {
        "site.json": site.model_dump_json(exclude_none=True),
        "orders.jsonl": "".join(message_json(order) + "\n" for order in orders),
    }
    if plan:
        texts["plan.json"] = plan.model_dump_json()
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")
    return [folder / name for name in texts]


def main():
    parser = argument_parser(__doc__)
    parser.add_argument("site", type=Path, nargs="?")
    parser.add_argument("orders", type=Path, nargs="?")
    parser.add_argument("--speed", type=float, default=500, help="of the service's clock")
    parser.add_argument("--paced", action="store_true", help="send by created_at, not at once")
    parser.add_argument("--out", type=Path, help="keep site.json, orders.jsonl and plan.json here")
    parser.add_argument("--checker", type=Path, help="a Python script to run on those three files")
    arguments = parser.parse_args()
    if arguments.site and not arguments.orders:
        parser.error("a site needs an order file too")
    with kafka_address(arguments.brokers) as brokers, tempfile.TemporaryDirectory() as folder:
        if not arguments.site:
            site = generate_site(limits=True)
            arguments.site, arguments.orders = _save(Path(folder), site, generate_orders(site, 300))
        return report(replay(brokers, arguments))


if __name__ == "__main__":
    sys.exit(main())
