"""A `LivePlanner` with the last message of each key, and pickers who keep to their lists."""

from collections import Counter
from datetime import UTC, datetime, timedelta

from opp_stream import LivePlanner
from opp_stream.domain.inputs import Order
from opp_stream.domain.plan import Plan, PlannedContainer, PlannedPick
from opp_stream.domain.rules import broken_rules
from opp_stream.domain.ticks import to_instant
from opp_stream.solver.rolling import solve_rolling, warm_up
from opp_stream.solver.solve import construct_wave

START = datetime(2026, 3, 2, 8, tzinfo=UTC)
ENDED = ("completed", "short", "cancelled")
KEYS = {
    "pick": "instruction_id",
    "release": "container_id",
    "order_status": "order_id",
    "stock_alert": "location",
}
STOCK = {"B1-A": 100, "B2-B": 100, "B3-C": 100, "B1-D": 100, "B3-D": 100, "B2-E": 0}
WAVES = {"window_seconds": 2, "solve_seconds": 0.1, "max_iterations": 1}
"""A limit on iterations makes the solver quick, and its answer the same every time."""


def moment(seconds):
    return START + timedelta(seconds=seconds)


def seconds(time):
    """From the start to a time in a message."""
    return (datetime.fromisoformat(time) - START).total_seconds()


def site_file(feedback, shelves=None, **changes):
    """A location's id is its buffer and its product. A pick takes 10 s, and a lap 60 s."""
    return {
        "site": "dc1",
        "feedback": feedback,
        "conveyor": {"loop_seconds": 60, "exit_seconds": 40},
        "pick_time": {"line_seconds": 10},
        "waves": WAVES | changes.pop("waves", {}),
        "buffers": [{"id": f"B{n}", "travel_seconds": 10 * n} for n in (1, 2, 3)],
        "pickers": [{"id": f"P{n}", "buffers": [f"B{n}"]} for n in (1, 2, 3)],
        "locations": [
            {"id": name, "sku": name[3:], "buffer": name[:2], "quantity": units}
            for name, units in (STOCK | (shelves or {})).items()
        ],
    } | changes


def order(order_id, lines, **fields):
    """`A2 D5+ D1@B3-D` is 2 of A, 5 of D that may be split, and 1 of D from a chosen bin."""
    written = []
    for word in lines.split():
        units, _, chosen = word.partition("@")
        line = {"sku": units[0], "quantity": int(units[1:].rstrip("+"))}
        line |= {"allow_split": True} if units.endswith("+") else {}
        written.append(line | ({"from_location": chosen} if chosen else {}))
    return {"order_id": order_id, "lines": written, **fields}


def cancel(order_id, **fields):
    return {"type": "cancel", "order_id": order_id, **fields}


def count(location, quantity, **fields):
    return {"type": "stock_changed", "location": location, "quantity": quantity, **fields}


def belt(running, **fields):
    return {"type": "conveyor_status", "running": running, **fields}


def presence(picker, available, **fields):
    return {"type": "picker_status", "picker": picker, "available": available, **fields}


def location(name, **fields):
    return {"type": "location_defined", "location": name, **fields}


def sign_on(picker, *buffers, **fields):
    return {"type": "picker_defined", "picker": picker, "buffers": buffers, **fields}


def seen(at, **fields):
    return {"type": "container_seen", "at": at, **fields}


def started(pick):
    return {"type": "pick_started", "instruction_id": pick["instruction_id"]}


def confirmation(pick, quantity=None, **fields):
    quantity = pick["quantity"] if quantity is None else quantity
    named = {"instruction_id": pick["instruction_id"], "quantity": quantity}
    return {"type": "pick_confirmed", **named, **fields}


def construct(wave, method, time_limit):
    return construct_wave(wave)


class Floor:
    def __init__(self, site, *, restarts=False, now=START, solver=solve_rolling, records=None):
        """With `restarts`, the planner starts again from its stored state after each message."""
        self.site, self.restarts, self.now, self.solver = site, restarts, now, solver
        warm_up()  # Or a solver that wraps the service's own would run without the lookahead.
        self.planner = LivePlanner(site, records, solver=solver)
        self.latest = {kind: {} for kind in KEYS}
        self.picks, self.releases, self.statuses, self.alerts = self.latest.values()
        self.log, self.rejected = [], []

    def send(self, *messages):
        """Gives the rejections."""
        before = len(self.rejected)
        self._step(messages)
        if self.restarts and messages:
            self.restart()
        return self.rejected[before:]

    def accept(self, *messages):
        assert self.send(*messages) == []

    def refuse(self, message):
        """Gives the rejection of a message, which must have changed nothing."""
        self.send()
        records = self.planner.records
        self._step([message])
        assert self.log[-1]["type"] == "rejected"
        assert self.planner.records == records
        return self.log[-1]

    def restart(self, down_seconds=0, **changes):
        self.now += timedelta(seconds=down_seconds)
        self.site = self.site | changes
        self.planner = LivePlanner(self.site, self.planner.records, solver=self.solver)
        self._step(())

    def _step(self, messages):
        for message in self.planner.step(self.now, messages):
            self.log.append(message)
            if message["type"] == "rejected":
                self.rejected.append(message)
            elif (kind := message["type"]) in KEYS:
                before = self.latest[kind].get(message[KEYS[kind]], {"revision": 0})
                assert message["revision"] == before["revision"] + 1
                self.remember(message)

    def remember(self, message):
        self.latest[message["type"]][message[KEYS[message["type"]]]] = message

    def time(self, seconds=0):
        return (self.now + timedelta(seconds=seconds)).isoformat()

    def wait(self, seconds):
        self.now += timedelta(seconds=seconds)
        self.send()

    def wait_for(self, condition, most=3600):
        for _ in range(most):
            if condition():
                return
            self.wait(1)
        raise AssertionError("the awaited state never came")

    def issue(self, *orders):
        """Send orders, and give their instructions once each has some."""
        self.accept(*orders)
        names = [each["order_id"] for each in orders]
        self.wait_for(lambda: all(map(self.open_picks, names)))
        return [pick for name in names for pick in self.open_picks(name)]

    def reach(self, pick):
        """Wait until the picker is about to finish it."""
        self.wait_for(lambda: self.ends(pick) <= self.now + timedelta(seconds=2))

    def confirm(self, pick, quantity=None, **fields):
        self.reach(pick)
        self.accept(confirmation(pick, quantity, **fields))

    def ends(self, pick):
        return datetime.fromisoformat(self.picks[pick["instruction_id"]]["end_at"])

    def work(self, seconds=None):
        """Confirm each pick at its time, for so long or until every order has ended."""
        end = self.now + timedelta(seconds=100_000 if seconds is None else seconds)
        while self.now < end and (seconds is not None or not self.has_ended()):
            picks = self.open_picks() if self.site["feedback"] == "confirm" else []
            times = [end, self.planner.wake_at or end, *map(self.ends, picks)]
            self.now = max(self.now, min(times))
            self.send()
            if due := [pick for pick in self.open_picks() if picks and self.ends(pick) <= self.now]:
                self.accept(confirmation(due[0]))
        assert seconds is not None or self.has_ended(), self.statuses

    def has_ended(self):
        return all(status["state"] in ENDED for status in self.statuses.values())

    def open_picks(self, order_id=None):
        picks = (pick for pick in self.picks.values() if pick["state"] == "open")
        picks = (pick for pick in picks if order_id in (None, pick["order_id"]))
        return sorted(picks, key=lambda pick: datetime.fromisoformat(pick["start_at"]))

    def state(self, order_id):
        return self.statuses[order_id]["state"]

    def picked(self, order_id, by="sku"):
        units = Counter()
        for pick in self.picks.values():
            units[pick[by]] += (pick["picked_quantity"] or 0) * (pick["order_id"] == order_id)
        return dict(+units)

    def outcome(self, order_id):
        """Work until all has ended, and give the order's state and its units by product."""
        self.work()
        return self.state(order_id), self.picked(order_id)

    def unplanned(self, order_id):
        entries = self.statuses[order_id]["unplanned"]
        return [(entry["line"], entry["quantity"], entry["reason"]) for entry in entries]

    def put_back(self, order_id):
        return [(entry["sku"], entry["quantity"]) for entry in self.statuses[order_id]["picked"]]

    def containers(self, order_id):
        own = (release for release in self.releases.values() if release["order_id"] == order_id)
        return [release for release in own if release["state"] == "open"]

    def published(self, kind):
        return [message for message in self.log if message["type"] == kind]

    def view(self):
        return self.planner.core.view(to_instant(self.now))

    def broken_rules(self, orders):
        """What all that is published, read as one plan, breaks of the rules."""
        containers = [
            PlannedContainer(
                container_id=name,
                order_id=release["order_id"],
                release=seconds(release["release_at"]),
                picks=[
                    PlannedPick(
                        **pick, start=seconds(pick["start_at"]), end=seconds(pick["end_at"])
                    )
                    for pick in self.picks.values()
                    if pick["container_id"] == name and pick["state"] != "withdrawn"
                ],
            )
            for name, release in self.releases.items()
        ]
        plan = Plan(
            makespan_seconds=max((pick.end for c in containers for pick in c.picks), default=0),
            lower_bound_seconds=0,
            optimal=not containers,
            containers=containers,
            unplanned=[rest for status in self.statuses.values() for rest in status["unplanned"]],
        )
        return list(broken_rules(self.planner.site, list(map(Order.model_validate, orders)), plan))

    def release_of(self, order_id):
        """The order's first, open or withdrawn."""
        return next((r for r in self.releases.values() if r["order_id"] == order_id), None)

    def states_shown(self, order_id):
        shown = (m for m in self.log if m["type"] == "order_status" and m["order_id"] == order_id)
        return {status["state"] for status in shown}

    def left(self, sku):
        """What the planner will still issue of a product, by location."""
        name = f"the rest {len(self.statuses)}"
        self.accept({"order_id": name, "lines": [{"sku": sku, "quantity": 9999, "allow_split": 1}]})
        self.work()
        return self.picked(name, by="location")
