"""A shift in Chromium, in which a depot worker, two pickers and a supervisor act on their screens.

`SHIFT_SEEDS="1 2 3" pytest tests/web/test_whole_shift.py` runs other shifts.
"""

import os
from collections import Counter
from contextlib import AsyncExitStack
from random import Random

import pytest
from aiohttp.test_utils import TestServer

from tests.web.rig import TOKENS
from tests.web.shift.people import MOMENT, ROUND_SECONDS, DepotWorker, Picker, Supervisor
from tests.web.shift.screens import CLOCK, Screen
from tests.web.shift.warehouse import SHELVES, Warehouse
from tests.web.stations import HANDHELD

SEEDS = [int(seed) for seed in os.environ.get("SHIFT_SEEDS", "1").split()]
ORDERS = 24
MISHAPS_SECONDS = 400
MISHAPS = {"edit": 18, "cancel": 6, "shelf emptied": 4, "connection lost": 8, "worker down": 2}
LONGEST_SECONDS = 1500


class Shift:
    def __init__(self, seed):
        self.random, self.warehouse = Random(seed), Warehouse()
        self.stations, self.faults = [], []
        self._worker_back_at = None
        steps = self.random.sample(range(0, MISHAPS_SECONDS, MOMENT), sum(MISHAPS.values()))
        self._mishaps = dict(zip(steps, Counter(MISHAPS).elements(), strict=True))

    async def open_screens(self, browser, stack):
        server = await stack.enter_async_context(TestServer(self.warehouse.floor.app()))

        async def person(kind, name, link, viewport=HANDHELD):
            context = await browser.new_context(viewport=viewport, service_workers="block")
            stack.push_async_callback(context.close)
            await context.add_init_script(path=CLOCK)
            page = await context.new_page()
            page.on("pageerror", lambda error: self.faults.append(error))
            await page.goto(str(server.make_url("/")) + link.removeprefix("/"))
            return kind(name, Screen(page), self.warehouse, Random(self.random.random()))

        self.stations = [await person(DepotWorker, "depot", TOKENS.link("depot", "demo"))]
        for name in ("P1", "P2"):
            self.stations.append(await person(Picker, name, TOKENS.link("picker", "demo", name)))
        link, viewport = TOKENS.link("supervisor", "demo"), {"width": 1280, "height": 900}
        self.supervisor = await person(Supervisor, "board", link, viewport)

    async def run(self):
        warehouse, quiet_since = self.warehouse, 0
        while warehouse.seconds < max(MISHAPS_SECONDS, quiet_since + 2 * ROUND_SECONDS):
            assert warehouse.seconds < LONGEST_SECONDS, "the shift does not end"
            for person in self.stations:
                await person.screen.look(MOMENT)
                assert "That did not work" not in person.screen.feedback
                person.has_mishaps = warehouse.seconds < MISHAPS_SECONDS
                await person.step()
            await self.supervisor.step()
            if warehouse.seconds < MISHAPS_SECONDS:
                self._send_orders()
                await self._cause_mishaps()
            await self._end_outages()
            warehouse.advance(MOMENT)
            if warehouse.on_belt or self.planner.gauges(warehouse.floor.now()).open_orders:
                quiet_since = warehouse.seconds

    @property
    def planner(self):
        return self.warehouse.floor.planner("demo")

    def _send_orders(self):
        random, orders = self.random, self.warehouse.orders
        if len(orders) < min(ORDERS, 5 + self.warehouse.seconds // 12):
            skus = random.sample(range(5), random.randint(1, 3))
            units = {f"S{n}": random.randint(1, 5) for n in skus}
            self.warehouse.send_order(f"A-{len(orders) + 100}", units)

    async def _cause_mishaps(self):
        """Edits and cancels hit orders at the depot and on the belt, and often one in hand."""
        random, warehouse = self.random, self.warehouse
        to_do = [pick for pick in warehouse.picks.values() if pick.state == "open"]
        in_hand = {tote.container_id for tote in warehouse.on_belt if tote.holder}
        if random.random() < 0.5:
            to_do = [pick for pick in to_do if pick.container_id in in_hand]
        under_way = {pick.order_id for pick in to_do}
        order_id = random.choice(sorted(under_way - warehouse.cancelled) or [None])
        mishap, screen = self._mishaps.get(warehouse.seconds), random.choice(self.stations).screen
        if mishap == "edit" and order_id:
            before = warehouse.orders[order_id][-1]
            units = {sku: random.randint(1, quantity + 1) for sku, quantity in before.items()}
            warehouse.note("edit", order_id, units)
            warehouse.send_order(order_id, units)
        elif mishap == "cancel" and order_id:
            self.supervisor.to_cancel.append(order_id)
        elif mishap == "shelf emptied":
            shelf, left = random.choice(list(SHELVES)), random.randint(0, 2)
            warehouse.note("shelf emptied", shelf)
            warehouse.unnoticed_losses[shelf] += max(0, warehouse.shelves[shelf] - left)
            warehouse.shelves[shelf] = min(left, warehouse.shelves[shelf])
        elif mishap == "connection lost":
            warehouse.note("connection lost", screen.page.url)
            screen.offline_until = warehouse.seconds + random.choice([6, 16, 40])
            await screen.page.context.set_offline(True)
        elif mishap == "worker down" and self._worker_back_at is None:
            warehouse.note("worker down")
            warehouse.floor.unread, self._worker_back_at = [], warehouse.seconds + 22

    async def _end_outages(self):
        warehouse = self.warehouse
        for screen in (person.screen for person in self.stations):
            if screen.offline_until == warehouse.seconds:
                warehouse.note("connection back", screen.page.url)
                await screen.page.context.set_offline(False)
        if self._worker_back_at == warehouse.seconds:
            warehouse.note("worker back")
            warehouse.floor.catch_up()
            self._worker_back_at = None


def check_totes(shift):
    """Each tote came to the exit with what the planner has booked for its container."""
    booked, found = Counter(), Counter()
    for pick in shift.warehouse.picks.values():
        booked[pick.container_id, pick.location] += pick.picked_quantity or 0
    for tote in shift.warehouse.at_exit:
        found += {(tote.container_id, shelf): units for shelf, units in tote.goods.items()}
    for tote, shelf, units in shift.supervisor.put_back:
        found[tote.container_id, shelf] += units
    assert +found == +booked


def check_orders(shift):
    """What is left in an order's totes is what it last asked for, less what it is said to lack."""
    warehouse = shift.warehouse
    for order_id in warehouse.orders:
        units = warehouse.units_wanted(order_id)
        status, shipped = shift.planner.find(order_id).status, Counter()
        for tote in warehouse.totes_of(order_id):
            for shelf, quantity in tote.goods.items():
                shipped[SHELVES[shelf][0]] += quantity
        for line in status.unplanned:
            shipped[line.sku] += line.quantity
        assert (status.state == "cancelled") == (order_id in warehouse.cancelled), status
        assert +shipped == ({} if order_id in warehouse.cancelled else units), status


def check_shelves(shift):
    warehouse = shift.warehouse
    assert shift.planner.stock() == {
        (shelf, sku): warehouse.shelves[shelf] + warehouse.unnoticed_losses[shelf]
        for shelf, (sku, _) in SHELVES.items()
    }


@pytest.mark.long
@pytest.mark.asyncio(loop_scope="module")
@pytest.mark.parametrize("seed", SEEDS)
async def test_the_goods_end_where_the_planner_says(browser, monkeypatch, seed):
    monkeypatch.setattr("opp_stream.web.board.routes.REUSE_SECONDS", 0)
    shift = Shift(seed)
    async with AsyncExitStack() as stack:
        await shift.open_screens(browser, stack)
        try:
            await shift.run()
        finally:
            print(*shift.warehouse.log, dict(shift.warehouse.events), sep="\n")
    assert shift.faults == []
    check_totes(shift)
    check_orders(shift)
    check_shelves(shift)
    assert shift.warehouse.events.keys() >= {*MISHAPS, "second scan"}
