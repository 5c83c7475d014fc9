"""One history of an order gives the same picks as messages and as a series of exports."""

import random
from collections import Counter
from copy import deepcopy
from dataclasses import dataclass, field

import pytest

from tests.files.shop import Shop
from tests.horizon.floor import confirmation

PAUSE = 12


@dataclass
class Line:
    sku: str
    ordered: int
    shipped: int = 0
    is_cancelled: bool = False


@dataclass
class Order:
    """As the shop knows it."""

    lines: dict[str, Line] = field(default_factory=dict)
    status: str = "open"
    version: int = 1

    def wanted(self):
        return {name: line for name, line in self.lines.items() if not line.is_cancelled}

    def message(self, has_ids, has_versions):
        lines = [
            {"sku": line.sku, "quantity": line.ordered, "qty_shipped": line.shipped}
            | ({"line_id": name} if has_ids else {})
            | ({"status": "cancelled"} if line.is_cancelled else {})
            for name, line in self.lines.items()
        ]
        version = {"version": self.version} if has_versions else {}
        return {"order_id": "1", "status": self.status, "lines": lines} | version

    def table(self, has_ids, has_versions):
        rows = [
            f"1,{name * has_ids},{line.sku},{line.ordered},{line.shipped},{self.status},"
            f"{'cancelled' * line.is_cancelled},{str(self.version) * has_versions}\n"
            for name, line in self.lines.items()
        ]
        return "Order,Line No,SKU,Qty,Qty Shipped,Order Status,Line Status,Version\n" + "".join(
            rows
        )


def change(order, rng, has_ids):
    """Change the order, and give the message that says only that, if there is one."""
    order.version += 1
    name, line = rng.choice(list(order.wanted().items()))
    match rng.choice(
        ["resize", "add", "reorder", "hold", "hold", "drop", "ship", "ship", "cancel"]
    ):
        case "resize":
            line.ordered = line.shipped + rng.randint(1, 6)
        case "add":
            order.lines[str(order.version + 10)] = Line(rng.choice("ABC"), rng.randint(1, 6))
        case "reorder":
            order.lines = dict(rng.sample(list(order.lines.items()), len(order.lines)))
        case "hold":
            order.status = "on_hold" if order.status == "open" else "open"
            return {"order_id": "1", "status": order.status}
        case "drop" if len(order.wanted()) > 1:
            line.is_cancelled = True
            named = {"line_id": name} if has_ids else {"line": list(order.lines).index(name) + 1}
            return {"type": "cancel", "order_id": "1"} | named
        case "ship":
            line.shipped = rng.randint(line.shipped, line.ordered - 1)
        case "cancel" if rng.random() < 0.4:
            order.status = "cancelled"
            return {"type": "cancel", "order_id": "1"}
    return None


def history(rng, has_ids):
    order = Order({str(n): Line(rng.choice("ABC"), rng.randint(1, 6)) for n in (1, 2, 3)})
    steps = [(deepcopy(order), None)]
    while len(steps) < rng.randint(3, 9) and order.status != "cancelled":
        message = change(order, rng, has_ids)
        steps.append((deepcopy(order), message))
    if order.status == "on_hold":
        order.status, order.version = "open", order.version + 1
        steps.append((order, {"order_id": "1", "status": "open"}))
    return steps


def in_the_tote(shop):
    """The units that the order ends with, by product, less those to be put back."""
    shop.wait(PAUSE)
    while picks := shop.open_picks():
        shop.reach(picks[0])
        shop.send(*(confirmation(p) for p in shop.open_picks()[:1]))
        shop.wait(0 if shop.open_picks() else 120)
    units = shop.picked("1")
    for sku, quantity in shop.put_back("1"):
        units[sku] -= quantity
    return {sku: quantity for sku, quantity in units.items() if quantity}


def follow(shop, batches, picks_after):
    """Send a batch at each step. After some steps, a picker finishes the first open pick."""
    for step, batch in enumerate(batches):
        shop.send(*batch)
        shop.wait(PAUSE)
        if step in picks_after:
            shop.send(*map(confirmation, shop.open_picks()[:1]))
    return in_the_tote(shop)


@pytest.mark.parametrize("seed", [*range(40), 115, 211, 461])
def test_messages_and_exports_give_the_same_picks(tmp_path, seed):
    rng = random.Random(seed)
    form = rng.random() < 0.5, rng.random() < 0.5
    steps = history(rng, has_ids=form[0])
    picks_after = rng.sample(range(len(steps)), rng.choice([0, 0, 1, 2]))
    exports, in_turn, swapped = (Shop(tmp_path, rng.random() < 0.5) for _ in range(3))

    tables = (exports.messages(order.table(*form)) * rng.randint(1, 2) for order, _ in steps)
    picked = follow(exports, tables, picks_after)
    if not picks_after:
        last, wanted = steps[-1][0], Counter()
        for line in last.wanted().values() if last.status == "open" else ():
            wanted[line.sku] += line.ordered - line.shipped
        assert (picked, exports.rejected) == (wanted, [])

    messages = [
        (message or order.message(*form)) | {"occurred_at": in_turn.time(PAUSE * step)}
        for step, (order, message) in enumerate(steps)
    ]
    repeats = [rng.sample(messages[: step + 1], rng.randint(0, 1)) for step in range(len(steps))]
    batches = [[message, *again] for message, again in zip(messages, repeats, strict=True)]
    assert follow(in_turn, batches, picks_after) == picked or (picks_after and in_turn.rejected)

    late = rng.randrange(len(steps) - 1)
    batches[late : late + 2] = [[], batches[late + 1] + batches[late]]
    if follow(swapped, batches, picks_after) != picked and not picks_after:
        assert swapped.rejected or swapped.statuses["1"]["notes"], "nothing says why not"
