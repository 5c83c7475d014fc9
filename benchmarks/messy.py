"""A messy shift through Apache Kafka while workers are killed, and an audit of it.

Run it from the repository's root: python -m benchmarks.messy
With --virtual it needs no broker: a LivePlanner is restarted from its stored state instead.
The seed fixes the orders and the floor's luck. Through Kafka, the timing is the machine's, and
the floor feels every delay --speed times as long: use a quiet machine.
"""

import random
import sys
import time
from dataclasses import replace
from datetime import timedelta
from statistics import fmean

from aiokafka import TopicPartition

from opp_stream import LivePlanner
from opp_stream.domain.ticks import to_datetime, to_instant
from opp_stream.simulation.conditions import MESSY
from opp_stream.simulation.messy import messy_orders, messy_site
from opp_stream.simulation.shift import simulate
from opp_stream.solver.rolling import warm_up
from opp_stream.stream.clock import Clock
from opp_stream.stream.kafka.clients import Reader
from opp_stream.stream.stages.site import OWN_RECORDS
from opp_stream.stream.transactions.changelog import RUNTIME_PREFIX, read_state
from tests.kafka.rig import Rig, Row, argument_parser, kafka_address, report, with_waves
from tests.kafka.worker import wait_until

WORKERS = 3
SESSION_SECONDS = 2
POLL = timedelta(seconds=0.5)
SHOWN = ("type", "instruction_id", "state", "line", "quantity", "picker", "replaces", "handed_to")
LAST_MESSAGE = {"type": "stock_changed", "location": "the end of the shift", "quantity": 0}
"""Once this has been rejected, the service has taken all that the floor sent."""


class RestartedPlanner:
    """A LivePlanner that loses all but its stored state now and then."""

    def __init__(self, site, seed, kill_every):
        self._planner = LivePlanner(site)
        self._rng, self._kill_every, self._kill_at = random.Random(seed), kill_every, None
        self.kills = 0

    records = property(lambda self: self._planner.records)
    wake_at = property(lambda self: self._planner.wake_at)

    def step(self, at, messages=()):
        if self._kill_at and at >= self._kill_at:
            self._planner = LivePlanner(self._planner.site, self.records)
            self.kills, self._kill_at = self.kills + 1, None
        self._kill_at = self._kill_at or at + self._kill_every * self._rng.uniform(0.5, 1.5)
        return self._planner.step(at, messages)


class KilledService:
    """Workers on Kafka behind LivePlanner's methods. `step` waits for the service's clock."""

    def __init__(self, rig, site, seed, kill_every, speed):
        self._rig, self._site, self._speed = rig, site.site, speed
        self._rng, self._kill_every, self._kill_at = random.Random(seed), kill_every, None
        self.clock = Clock(speed, rig.settings.clock_origin)
        self._workers = [self._start_worker() for _ in range(WORKERS)]
        for worker in self._workers:
            worker.wait_ready()
        self._delivered = self.kills = 0
        self.wake_at = None

    def step(self, at, messages=()):
        client = self._rig.client
        time.sleep(self.clock.seconds_until(to_instant(at)))
        for message in messages:
            is_order = "order_id" in message
            self._post(message, client.topics.orders if is_order else client.topics.floor)
        self._kill_at = self._kill_at or at + self._kill_every * self._rng.uniform(0.5, 1.5)
        if at >= self._kill_at:
            self._kill_owner()
        self.wake_at = at + POLL
        fresh = client.seen[self._delivered :]
        self._delivered += len(fresh)
        return [seen.message for seen in fresh if seen.message and not is_last(seen.message)]

    @property
    def records(self):
        client = self._rig.client
        self._kill_at = to_datetime(self.clock.now()) + timedelta(days=1)
        self._post(LAST_MESSAGE, client.topics.floor)
        wait_until(lambda: any(map(is_last, client.messages("rejected"))), explain=client.explain)
        client.catch_up()
        records = client.call(self._read_state())
        others = (RUNTIME_PREFIX, *OWN_RECORDS)
        return {key: value for key, value in records.items() if not key.startswith(others)}

    async def _read_state(self):
        settings = self._rig.settings
        changelog = TopicPartition(settings.topics.site_state(self._site), 0)
        reader = Reader(settings)
        await reader.start()
        try:
            ends = await reader.end_offsets([changelog])
        finally:
            await reader.stop()
        return await read_state(settings, changelog, ends[changelog] - 1)

    def _post(self, message, topic):
        self._rig.client.post(message, topic=topic, key=self._site.encode())

    def _start_worker(self):
        return self._rig.start_worker(
            speed=self._speed, session_timeout_seconds=SESSION_SECONDS, solver_processes=1
        )

    def _kill_owner(self):
        """Nobody is killed while the site has no owner: the shift has to get on."""
        for number, worker in enumerate(self._workers):
            if worker.metric("opp_site_owned"):
                worker.kill()
                self._workers[number] = self._start_worker()
                self.kills, self._kill_at = self.kills + 1, None
                print(f"{self.kills} workers killed", file=sys.stderr)
                return
        self._kill_at += self._kill_every / 10


class Recorded:
    """Keeps the messages about picks, since a fault through Kafka will not repeat."""

    def __init__(self, planner):
        self._planner, self._log = planner, []

    records = property(lambda self: self._planner.records)
    wake_at = property(lambda self: self._planner.wake_at)

    def step(self, at, messages=()):
        published = self._planner.step(at, messages)
        self._log += [(at, m) for m in (*messages, *published) if "instruction_id" in m]
        return published

    def history(self, fault):
        """What the floor sent and heard about the picks of the order that a fault names."""
        ids = {m["instruction_id"] for _, m in self._log if m.get("order_id", "?") in fault}
        for at, message in self._log:
            if message["instruction_id"] in ids:
                fields = (f"{key}={message[key]}" for key in SHOWN if message.get(key) is not None)
                yield f"{at:%H:%M:%S} {' '.join(fields)}"


def is_last(message):
    return message["type"] == "rejected" and LAST_MESSAGE["location"] in message["detail"]


def run_shift(arguments, seed, brokers):
    """The planner's shift, the rule's with the same luck, and the number of kills."""
    site = with_waves(messy_site(seed), solve_seconds=arguments.solve_seconds)
    equipment = {"scanners": arguments.scanners, "pick_started": arguments.pick_started}
    conditions = replace(MESSY, seed=seed, **equipment)
    kill_every = timedelta(minutes=arguments.kill_minutes)

    def run(planner, orders, conditions):
        recorded = Recorded(planner)
        planned = simulate(site, orders, "planner", conditions, planner=recorded)
        for fault in planned.faults:
            print(f"seed {seed}: {fault}", *recorded.history(fault), sep="\n  ", file=sys.stderr)
        return planned, simulate(site, orders, "first-come", conditions), planner.kills

    if brokers is None:
        planner = RestartedPlanner(site, seed, kill_every)
        return run(planner, messy_orders(arguments.orders, seed), conditions)
    with Rig(brokers, site) as rig:
        service = KilledService(rig, site, seed, kill_every, arguments.speed)
        orders = messy_orders(arguments.orders, seed, to_datetime(service.clock.now()))
        return run(service, orders, replace(conditions, lag_seconds=0))  # Kafka's is real.


def findings(runs):
    planned, ruled, kills = zip(*runs, strict=True)

    def total(figure, shifts=planned):
        return sum(getattr(shift, figure) for shift in shifts)

    def both(figure, form=",.0f", over=1):
        ours, theirs = (total(figure, shifts) / over for shifts in (planned, ruled))
        return f"{ours:{form}} (first-come: {theirs:{form}})"

    faults = sum(len(shift.faults) for shift in planned)
    yield Row("Shifts, and times that the planner was killed", f"{len(runs)}, {sum(kills)}")
    yield Row("Orders completed", both("orders_completed"))
    yield Row("Orders short", both("orders_short"))
    yield Row("Orders cancelled", both("orders_cancelled"))
    yield Row("Mean lead time, s", both("mean_lead_seconds", over=len(runs)))
    yield Row("Late orders", both("late_orders"))
    yield Row("Laps", both("laps"))
    yield Row("Instructions a line", f"{fmean(s.instructions_per_line for s in planned):.2f}")
    yield Row("Picks withdrawn from a picker who had begun them", f"{total('withdrawn_in_hand')}")
    yield Row("Containers that had to be carried back to the depot", f"{total('put_back')}")
    yield Row("Faults that the audit found", f"{faults}", bool(faults))


def main():
    parser = argument_parser(__doc__)
    parser.add_argument("--virtual", action="store_true", help="in virtual time, with no Kafka")
    parser.add_argument("--orders", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--shifts", type=int, default=1)
    parser.add_argument("--kill-minutes", type=float, default=8, help="floor time between kills")
    parser.add_argument("--speed", type=float, default=10, help="of the service's clock")
    parser.add_argument("--solve-seconds", type=float, default=0.05)
    parser.add_argument("--scanners", action="store_true")
    parser.add_argument("--pick-started", action="store_true")
    arguments = parser.parse_args()
    seeds = range(arguments.seed, arguments.seed + arguments.shifts)
    warm_up()
    if arguments.virtual:
        return report(findings([run_shift(arguments, seed, None) for seed in seeds]))
    with kafka_address(arguments.brokers) as brokers:
        return report(findings([run_shift(arguments, seed, brokers) for seed in seeds]))


if __name__ == "__main__":
    sys.exit(main())
