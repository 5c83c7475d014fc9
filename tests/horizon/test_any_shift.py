"""Any mix of events and restarts: no unit is issued twice or lost, stock adds up, all orders end.

For a long run: `SHIFTS=5000 pytest tests/horizon/test_any_shift.py`.
"""

import os
from collections import Counter
from random import Random

import pytest

from opp_stream.domain.site import Site
from opp_stream.horizon.planner import Planner
from tests.horizon import floor as send
from tests.horizon.floor import ENDED, Floor

SHIFTS = int(os.environ.get("SHIFTS", 80))
SKUS = "ABCDE"
SKEWS = [-7200, -120, -20, 20, 3600, 10**7]


def random_site(rng):
    travel = sorted(rng.choices([0, 4, 7.5, 20], k=rng.randint(1, 4)))
    buffers = [f"B{n}" for n in range(len(travel))]
    feedback, launch = rng.choice([("none", "timed"), ("confirm", "timed"), ("confirm", "scan")])
    return {
        "site": "dc1",
        "feedback": feedback,
        "conveyor": {
            "launch": launch,
            "loop_seconds": travel[-1] + rng.choice([0, 15]),
            "exit_seconds": travel[-1] + rng.choice([0, 5, 15]),
            "max_containers": rng.choice([None, None, 1, 2, 5]),
            "release_gap_seconds": rng.choice([0, 2]),
        },
        "containers": {
            "max_lines": rng.choice([None, None, 1, 2]),
            "max_litres": rng.choice([None, None, 8]),
        },
        "products": [{"sku": sku, "litres": rng.choice([0, 1, 1, 3, 3, 9])} for sku in SKUS],
        "buffers": [
            {"id": name, "travel_seconds": at, "capacity": rng.choice([None, 1, 2])}
            | {"lane": rng.random() < 0.3}
            for name, at in zip(buffers, travel, strict=True)
        ],
        "pickers": [
            {"id": f"P{n}", "buffers": rng.choices(buffers, k=2)} for n in range(rng.randint(1, 4))
        ],
        "pick_time": {"line_seconds": rng.choice([1, 8]), "unit_seconds": 0.5},
        "locations": [
            {
                "id": f"L{n}",
                "sku": rng.choice(SKUS),
                "buffer": rng.choice(buffers),
                "quantity": rng.choice([None, 0, 3, 8, 20, 50]),
            }
            for n in range(rng.randint(4, 10))
        ],
        "stock": {"wait_seconds": rng.choice([0, 0, 30, 600]), "allow_split": rng.random() < 0.3},
        "waves": {
            "window_seconds": rng.choice([0, 5]),
            "max_orders": rng.choice([2, 200]),
            "freeze_seconds": rng.choice([0, 10]),
            "horizon_orders": rng.choice([2, 1000]),
            "max_iterations": 1,
        },
        "tracking": {"finished_seconds": 86_400, "stuck_seconds": rng.choice([30, 300])},
    }


def units_of(pick):
    return pick["quantity"] if pick["state"] == "open" else pick["picked_quantity"] or 0


class Shift:
    """Sends random events, and keeps its own record of what is wanted and in stock."""

    def __init__(self, seed):
        self.rng = Random(seed)
        self.floor = Floor(random_site(self.rng))
        self.buffers = [buffer["id"] for buffer in self.floor.site["buffers"]]
        self.pickers = [picker["id"] for picker in self.floor.site["pickers"]]
        self.shelves = {place["id"]: place["sku"] for place in self.floor.site["locations"]}
        self.orders, self.wanted, self.cancelled_containers = {}, {}, set()
        self.seen, self.sent = set(), []
        self.confirmed, self.lost_containers, self.held = set(), set(), set()
        self.put_back_units, self.refilled = Counter(), set()
        self.has_line_ids = self.rng.random() < 0.5
        # By location: its last count, and the units that had been picked from it by then.
        self.counts = {
            place["id"]: (place["quantity"], Counter()) for place in self.floor.site["locations"]
        }
        self.has_right_clocks = self.rng.random() < 0.5

    def run(self, events=60):
        weights = {
            self.new_order: 8,
            self.edit: 5,
            self.cancel: 3,
            self.rush: 1,
            self.hold: 2,
            self.put_back: 2,
            self.try_again: 1,
            self.launch: 4,
            self.start: 2,
            self.confirm: 10,
            self.correct: 3,
            self.scan: 3,
            self.clear: 1,
            self.count: 4,
            self.define_location: 2,
            self.move_picker: 3,
            self.switch_belt: 1,
            self.repeat: 1,
            self.restart: 3,
            self.pause: 12,
        }
        for event in self.rng.choices(list(weights), list(weights.values()), k=events):
            event()
            self.check_open_work()
        self.check_stock()
        self.heal()
        self.check_ends()
        self.check_nothing_is_lost()

    def send(self, message):
        """Whether it was taken."""
        if not self.has_right_clocks and "order_id" not in message and self.rng.random() < 0.3:
            message["occurred_at"] = self.floor.time(self.rng.choice(SKEWS))
        message["idempotency_key"] = f"key {len(self.floor.log)} {len(self.sent)}"
        is_taken = not self.floor.send(message)
        self.sent += [message] * is_taken
        if is_taken and message.get("type") == "pick_confirmed":
            self.confirmed.add(message["instruction_id"])
        return is_taken

    def some(self, items):
        return self.rng.choice(list(items)) if items else None

    def line(self):
        rng = self.rng
        line = {"sku": rng.choice(SKUS), "quantity": rng.randint(1, 6)}
        line |= {"line_id": f"L{rng.getrandbits(32)}"} if self.has_line_ids else {}
        extras = [{"allow_split": True}, {"allow_split": False}, {"quantity": 1.5}]
        extras.append({"from_location": self.some(self.shelves)})
        return line | rng.choices([{}, *extras], [12, 6, 1, 0.5, 1])[0]

    def send_order(self, order_id, lines, version):
        message = {"order_id": order_id, "lines": lines, "version": version}
        message["priority"] = self.rng.choice([0, 0, 0, 1])
        message["ship_complete"] = self.rng.random() < 0.15
        if self.rng.random() < 0.1:
            message["not_before"] = self.floor.time(self.rng.choice([-5, 20, 200]))
        if self.send(message):
            self.orders[order_id] = message
            self.wanted[order_id] = [(line["sku"], line["quantity"]) for line in lines]

    def new_order(self):
        lines = [self.line() for _ in range(self.rng.randint(1, 4))]
        self.send_order(f"O{len(self.orders)}", lines, 1)

    def edit(self):
        if old := self.some(self.orders.values()):
            lines = [dict(line) for line in old["lines"]]
            match self.rng.choice(["quantity", "quantity", "add", "leave out", "same"]):
                case "quantity":
                    self.some(lines)["quantity"] = self.rng.randint(0, 9)
                case "add":
                    lines.insert(self.rng.randint(0, len(lines)), self.line())
                case "leave out" if len(lines) > 1:
                    lines.remove(self.some(lines))
            self.send_order(old["order_id"], lines, old["version"] + 1)

    def cancel(self):
        if not (name := self.some(self.orders)):
            return
        wanted, part = self.wanted[name], self.rng.choice(["order", "line", "units", "container"])
        if part == "container" and (release := self.some(self.floor.containers(name))):
            container_id = release["container_id"]
            held = self.units(lambda pick: pick["container_id"] == container_id)
            is_live = self.floor.state(name) != "cancelled"
            is_new = is_live and container_id not in self.cancelled_containers
            if self.send(send.cancel(name, container_id=container_id)) and is_new:
                self.cancelled_containers.add(container_id)
                self.wanted[name] = [
                    (sku, max(0, units - held[name, number, sku]) if units % 1 == 0 else units)
                    for number, (sku, units) in enumerate(wanted, 1)
                ]
        elif part == "line":
            index = self.rng.randrange(len(wanted))
            if self.send(send.cancel(name, line=index + 1)):
                wanted[index] = wanted[index][0], 0
        elif part == "units":
            index = self.rng.randrange(len(wanted))
            sku, units = wanted[index]
            if units % 1 == 0 and self.send(send.cancel(name, line=index + 1, quantity=2)):
                wanted[index] = sku, max(0, units - 2)
        elif self.send(send.cancel(name)):
            self.wanted[name] = [(sku, 0) for sku, _ in wanted]

    def rush(self):
        self.send({"type": "rush", "order_id": self.some(self.orders) or "unknown"})

    def hold(self):
        if (name := self.some(sorted(self.held))) and self.rng.random() < 0.5:
            self.send({"type": "resume", "order_id": name})
            self.held.remove(name)
        elif name := self.some(self.orders):
            self.send({"type": "hold", "order_id": name})
            self.held.add(name)

    def put_back(self):
        self.floor.send()
        if status := self.some([s for s in self.floor.statuses.values() if s["picked"]]):
            assert self.send({"type": "put_back", "order_id": status["order_id"]})
            for entry in status["picked"]:
                self.put_back_units[entry["container_id"], entry["sku"]] += entry["quantity"]
                self.refilled.add(entry["location"])

    def try_again(self):
        self.send({"type": "retry", "order_id": self.some(self.orders) or "unknown"})

    def launch(self):
        if pick := self.some([pick for pick in self.floor.open_picks() if not pick["launched"]]):
            self.send(send.seen("depot", container_id=pick["container_id"]))
        if self.rng.random() < 0.2 and (container_id := self.some(self.floor.releases)):
            self.send({"type": "launch_undone", "container_id": container_id})

    def start(self):
        if pick := self.some(self.floor.picks.values()):
            self.send(send.started(self.rng.choice([pick, *self.floor.open_picks()[:2]])))

    def confirm(self):
        if picks := self.floor.open_picks():
            pick = self.rng.choice([picks[0], self.some(picks)])
            found = self.rng.choice([pick["quantity"]] * 3 + [0, self.rng.randint(0, 8)])
            self.send(send.confirmation(pick, found))

    def correct(self):
        """Or confirm one that is withdrawn, or name another bin."""
        returned = {container_id for container_id, _ in self.put_back_units}
        picks = [p for p in self.floor.picks.values() if p["container_id"] not in returned]
        if pick := self.some(picks):
            named = {"location": self.some(self.shelves)} if self.rng.random() < 0.3 else {}
            found = self.rng.choice([pick["quantity"], self.rng.randint(0, 8)])
            self.send(send.confirmation(pick, found, **named))

    def scan(self):
        if container_id := self.some(self.floor.releases):
            ids = self.rng.choice([["container_id"], ["tote_id"], ["container_id", "tote_id"]])
            codes = {"container_id": container_id, "tote_id": self.rng.choice(["T1", "T2"])}
            at = self.rng.choice(["depot", "exit", *self.buffers])
            self.send(send.seen(at, **{name: codes[name] for name in ids}))

    def clear(self):
        if container_id := self.some(self.floor.releases):
            lost = self.rng.random() < 0.4
            self.send({"type": "container_cleared", "container_id": container_id, "lost": lost})
            self.lost_containers |= {container_id} if lost else set()

    def count(self, location=None, quantity=None):
        location = location or self.some(self.shelves)
        quantity = self.rng.choice([0, 2, 30]) if quantity is None else quantity
        if self.send(send.count(location, quantity)):
            self.counts[location] = quantity, self.taken_from(location)

    def define_location(self):
        name = self.rng.choice([*self.shelves, f"N{len(self.shelves)}"])
        if self.rng.random() < 0.3:
            self.send(send.location(name, retired=True))
            return
        sku = self.rng.choice([self.shelves.get(name, "A"), self.rng.choice(SKUS)])
        quantity, buffer = self.rng.choice([0, 4, 30]), self.some(self.buffers)
        if self.send(send.location(name, sku=sku, buffer=buffer, quantity=quantity)):
            self.shelves[name] = sku
            self.counts[name] = quantity, self.taken_from(name)

    def move_picker(self):
        buffers = self.rng.sample(self.buffers, self.rng.randint(0, 1))
        if self.rng.random() < 0.3:
            name = self.rng.choice([*self.pickers, f"temp.{len(self.pickers)}"])
            self.send(send.sign_on(name, *buffers))
            self.pickers += [name] * (name not in self.pickers)
        else:
            is_here = self.rng.random() < 0.6
            self.send(send.presence(self.some(self.pickers), is_here, buffers=buffers or None))

    def switch_belt(self):
        self.send(send.belt(self.rng.random() < 0.5))

    def repeat(self):
        if message := self.some(self.sent):
            self.floor.send()
            published = len(self.floor.log)
            self.floor.send(message)
            assert [m for m in self.floor.log[published:] if m["type"] == "rejected"] == []

    def restart(self):
        before = self.floor.open_picks()
        self.floor.restart()
        assert all(self.floor.picks[p["instruction_id"]]["state"] != "withdrawn" for p in before)

    def pause(self):
        self.floor.wait(self.rng.choice([0.3, 1, 4, 4, 12, 12, 45, 400]))

    def units(self, counts=lambda pick: True):
        """Picked or open, by order, line and product."""
        units = Counter()
        for pick in filter(counts, self.floor.picks.values()):
            if pick["container_id"] not in self.lost_containers:
                units[pick["order_id"], pick["line"], pick["sku"]] += units_of(pick)
        return units

    def in_containers(self, order_id):
        """An order's units by product: picked or open, and neither put back nor lost."""
        units = Counter()
        for (name, _, sku), count in self.units().items():
            units[sku] += count * (name == order_id)
        for (container_id, sku), count in self.put_back_units.items():
            is_own = self.floor.releases[container_id]["order_id"] == order_id
            if is_own and container_id not in self.lost_containers:
                units[sku] -= count
        return units

    def taken_from(self, location):
        picks = self.floor.picks.values()
        here = (p for p in picks if (p["picked_location"] or p["location"]) == location)
        taken = (p for p in here if p["state"] == "done" or p["instruction_id"] in self.confirmed)
        return Counter(pick["instruction_id"] for pick in taken)

    def check_open_work(self):
        """A new instruction never takes a line past what is wanted, nor overfills a container."""
        floor, totes = self.floor, {}
        for pick in floor.open_picks():
            assert floor.state(pick["order_id"]) == "released"
            if pick["tote_id"]:
                assert (
                    totes.setdefault(pick["tote_id"], pick["container_id"]) == pick["container_id"]
                )
            sku, wanted = self.wanted[pick["order_id"]][pick["line"] - 1]
            assert (sku, wanted > 0) == (pick["sku"], True)
            if pick["instruction_id"] not in self.seen:
                self.seen.add(pick["instruction_id"])
                assert pick["order_id"] not in self.held or pick["launched"]
                own = (p for p in floor.open_picks(pick["order_id"]) if p["line"] == pick["line"])
                assert sum(p["quantity"] for p in own) <= wanted
                lines = self.wanted[pick["order_id"]]
                surplus = sum(n for other, n in floor.put_back(pick["order_id"]) if other == sku)
                units = self.in_containers(pick["order_id"])[sku] - surplus - self.in_hand(pick)
                assert units <= sum(n for other, n in lines if other == sku)

    def in_hand(self, new):
        """Units of the product that other lines no longer want, in picks too late to lower."""
        picks = self.floor.open_picks(new["order_id"])
        assert new["wanted_quantity"] is None
        lowered = (p for p in picks if p["sku"] == new["sku"] and p["wanted_quantity"] is not None)
        return sum(pick["quantity"] - pick["wanted_quantity"] for pick in lowered)

    def check_stock(self):
        """Each count that the planner is sure of is the last count less the picks since."""
        sure = Planner(Site.model_validate(self.floor.site), self.floor.planner.records).stock()
        for (location, sku), booked in sure.items() if self.has_right_clocks else ():
            counted, earlier = self.counts[location]
            since = self.taken_from(location) - earlier
            picks = [self.floor.picks[name] for name in since]
            if counted is not None and not (self.was_moved(location) or location in self.refilled):
                taken = sum(units_of(pick) for pick in picks if pick["sku"] == sku)
                assert booked == counted - taken, location

    def was_moved(self, location):
        """A pick that was made before a count, and later said to be from there, is in the count."""
        return any(m["type"] == "pick" and m["picked_location"] == location for m in self.floor.log)

    def heal(self):
        floor = self.floor
        floor.wait(5)
        floor.accept(
            send.belt(True), *({"type": "resume", "order_id": n} for n in sorted(self.held))
        )
        for picker in self.pickers:
            floor.accept(send.presence(picker, True, buffers=self.buffers))
        for sku in SKUS:
            floor.accept(send.location(f"full {sku}", sku=sku, buffer=self.buffers[0]))
        floor.work()
        assert floor.open_picks() == []

    def check_ends(self):
        """Each unit that is wanted is picked or listed as unplanned, and any other is put back."""
        for name, lines in self.wanted.items():
            status, balance = self.floor.statuses[name], self.in_containers(name)
            assert status["state"] in ENDED
            assert status["awaited"] == []
            for entry in status["picked"]:
                balance[entry["sku"]] -= entry["quantity"]
            if status["state"] == "cancelled":
                assert not any(balance.values())
                continue
            assert (status["state"] == "short") == bool(status["unplanned"])
            if self.orders[name]["ship_complete"] and status["state"] == "short":
                assert not any(balance.values())
            for entry in status["unplanned"]:
                balance[entry["sku"]] += entry["quantity"]
            for sku, units in lines:
                balance[sku] -= units
            spoilt = {sku for sku, units in lines if units % 1}
            assert {sku for sku, units in balance.items() if units} <= spoilt, name

    def check_nothing_is_lost(self):
        """With stock to be had, a new version of each order that is not complete completes it."""
        fits = {p["sku"] for p in self.floor.site["products"] if p["litres"] < 8}
        again = [name for name in self.orders if self.floor.state(name) != "completed"]
        for name in again:
            lines = [
                {"sku": line["sku"], "quantity": 7 * (line["sku"] in fits), "allow_split": True}
                for line in self.orders[name]["lines"]
            ]
            self.orders[name] = {"order_id": name, "lines": lines, "version": 1000}
            self.wanted[name] = [(line["sku"], line["quantity"]) for line in lines]
            self.floor.accept(self.orders[name])
            self.orders[name]["ship_complete"] = False
        self.floor.work()
        self.check_ends()
        for name in again:
            is_wanted = any(units for _, units in self.wanted[name])
            assert self.floor.state(name) == ("completed" if is_wanted else "cancelled")


@pytest.mark.parametrize("seed", range(SHIFTS))
def test_any_shift(seed):
    Shift(seed).run()
