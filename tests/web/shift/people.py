"""The people of a shift. Each does what their screen says, and is careless now and then.

`work` is an async generator, which yields the seconds that its next step takes.
"""

import re

from tests.web.shift.warehouse import BUFFERS_OF, FULL_SHELF, SHELVES, Tote, barcode_of

MOMENT = 2
ROUND_SECONDS = 20


class Person:
    def __init__(self, name, screen, warehouse, random):
        self.name, self.screen, self.warehouse, self.random = name, screen, warehouse, random
        self.has_mishaps = True
        self._steps, self._busy_until = self.work(), 0

    async def step(self):
        if self.warehouse.seconds >= self._busy_until:
            self._busy_until = self.warehouse.seconds + await anext(self._steps)

    def happens(self, chance):
        return self.random.random() < chance and self.has_mishaps

    def note(self, event, *details):
        self.warehouse.note(event, self.name, *details)

    async def scan(self, code):
        await self.screen.scan(code)
        self.note("scan", code, "->", self.screen.feedback)


class DepotWorker(Person):
    """Needs 6 s for a tote, and scans it without another look at the screen."""

    async def work(self):
        screen, self.scanned_as = self.screen, {}
        while True:
            await self._follow_warnings()
            if "WITHDRAWN" in screen.card:
                yield MOMENT
                await screen.tap("OK, next")
            elif self.happens(0.02):
                self.note("depot away")
                yield 40
            elif "LAUNCH NOW" in screen.card and self.warehouse.free_barcodes:
                yield 6
                await self._follow_warnings()
                await self._launch(Tote(self.warehouse.free_barcodes[0]))
            yield MOMENT

    async def _launch(self, tote):
        is_misread = self.happens(0.12)
        code = barcode_of("S1") if is_misread else tote.barcode
        await self.scan(code)
        if self.screen.kind == "alarm":
            self.warehouse.free_barcodes.append(self.warehouse.free_barcodes.pop(0))
            await self._follow_warnings()
        elif self.screen.kind == "good" and self.happens(0.12):
            self.note("launch undone", code)
            await self.screen.tap("Undo", "It is off the belt: undo")
        else:
            self.warehouse.free_barcodes.remove(tote.barcode)
            self.warehouse.on_belt.append(tote)
            self.scanned_as[code] = tote

    async def _follow_warnings(self):
        screen = self.screen
        for code in re.findall(r"NOT BOOKED: (\S+) for order", screen.banners):
            self.note("launch rejected", code)
            self._take_off(code)
            await screen.tap("OK", within="#banners")
        while found := re.search(r"Take (\S+) off the belt", screen.notice):
            self._take_off(found[1])
            await screen.tap("OK", within="main")

    def _take_off(self, code):
        tote = self.scanned_as.pop(code, None)
        if tote in self.warehouse.on_belt:
            self.note("taken off", tote.barcode)
            self.warehouse.take_off(tote)


class Picker(Person):
    async def work(self):
        self.looked_at = {}
        while True:
            if "WITHDRAWN" in self.screen.card:
                yield MOMENT
                await self.screen.tap("None")
            elif self.happens(0.015):
                async for seconds in self._take_a_break():
                    yield seconds
            elif tote := self._next_tote():
                tote.holder = self.name
                async for seconds in self._work_on(tote):
                    yield seconds
                tote.holder, self.looked_at[tote] = None, self.warehouse.seconds
            yield MOMENT

    def _next_tote(self):
        """The one in reach that they have looked at longest ago."""
        in_reach = [t for t in self.warehouse.on_belt if t.buffer in BUFFERS_OF[self.name]]
        rested = [t for t in in_reach if self.looked_at.get(t, -6) + 6 <= self.warehouse.seconds]
        free = [tote for tote in rested if tote.holder is None]
        return min(free, key=lambda tote: self.looked_at.get(tote, -1), default=None)

    async def _work_on(self, tote):
        screen = self.screen
        await self.scan(tote.barcode)
        if "is for" in screen.feedback:
            self.note("colleague's tote")
        advice = screen.feedback
        is_mine = screen.feedback.startswith(f"{tote.barcode} at {tote.buffer}: take")
        if screen.kind == "next" and not is_mine and f"At {tote.buffer}, leave" not in advice:
            tote.buffer = None
        while is_mine:
            async for seconds in self._pick(tote):
                yield seconds
            advice = self.advice
            is_mine = f"Keep {tote.barcode}" in advice and screen.tote == tote.barcode
            if is_mine and self.happens(0.25):
                self.note("break between lines")
                tote.holder = None
                async for seconds in self._take_a_break():
                    yield seconds
                return
        is_for_elsewhere = re.search(rf"(Leave it|is for \S+) at (?!{tote.buffer})", advice)
        if is_for_elsewhere or re.search(r"Send \S+ on", advice):
            tote.buffer = None

    async def _pick(self, tote):
        """Fills the tote as the card said when they set off, and looks again only at an alarm."""
        screen, warehouse = self.screen, self.warehouse
        shelf, asked = screen.shelf, _number(screen.take)
        yield 4
        units = min(asked, warehouse.shelves[shelf])
        warehouse.move_goods(shelf, tote, units)
        yield MOMENT
        while True:
            if "WITHDRAWN" in screen.card:
                await self._answer(units)
            elif (screen.shelf, screen.tote) != (shelf, tote.barcode):
                warehouse.move_goods(shelf, tote, -units)
                self.note("pick gone", screen.feedback)
                self.advice = ""
                return
            elif units < asked:
                self.note("short pick", shelf, units)
                await screen.tap("Short", *str(units), "Report")
            else:
                await self.scan(shelf)
            if "then this code again" in screen.feedback:
                await self.scan(tote.barcode)
                continue
            self.advice = screen.feedback
            if not re.search("confirm again|Answer the question|just changed", self.advice):
                break
            if "confirm again" in self.advice:
                self.note("quantity changed")
                asked = _number(screen.take)
                more = min(asked - units, warehouse.shelves[shelf])
                warehouse.move_goods(shelf, tote, more)
                units += more
            yield MOMENT
        if self.happens(0.3):
            yield MOMENT
            self.note("second scan")
            await self.scan(barcode_of(SHELVES[shelf][0]))

    async def _answer(self, units):
        self.note("withdrawn in hand", self.screen.feedback, units)
        if units == _number(self.screen.take):
            await self.screen.tap("All")
        elif units:
            await self.screen.tap("Some", *str(units), "Report")
        else:
            await self.screen.tap("None")

    async def _take_a_break(self):
        self.note("break")
        await self.screen.tap("Break", "Break")
        yield self.random.choice([10, 30, 50])
        await self.screen.tap("Back at work")


class Supervisor(Person):
    """Refills and counts the shelves that the board names, cancels, and puts goods back."""

    async def work(self):
        self.to_cancel, self.put_back = [], []
        while True:
            await self.screen.look(ROUND_SECONDS)
            if self.warehouse.floor.unread is None:
                while self.to_cancel:
                    await self._cancel(self.to_cancel.pop())
                await self._count()
                await self._put_back()
            for _ in range(0, ROUND_SECONDS, MOMENT):
                yield MOMENT
                if self.to_cancel:
                    break

    async def _open(self, order_id):
        await self.screen.page.locator("#query").fill(order_id)
        await self.screen.page.keyboard.press("Enter")
        await self.screen.look()

    async def _confirm(self, name):
        await self.screen.tap(name, within="dialog")

    async def _cancel(self, order_id):
        await self._open(order_id)
        if "Cancel order" in await self.screen.texts("#order button"):
            await self.screen.tap("Cancel order")
            await self._confirm("Cancel the order")
            self.note("cancel", order_id)
            self.warehouse.cancelled.add(order_id)

    async def _count(self):
        for shelf in SHELVES:
            if shelf not in " ".join(await self.screen.texts("#stock .headline")):
                continue
            self.warehouse.shelves[shelf] = max(self.warehouse.shelves[shelf], FULL_SHELF)
            self.warehouse.unnoticed_losses[shelf] = 0
            await self.screen.tap("Count", within=f"#stock [data-key^='{shelf} ']")
            await self.screen.page.keyboard.insert_text(str(self.warehouse.shelves[shelf]))
            await self._confirm("Save the count")
            self.note("count", shelf)

    async def _put_back(self):
        """Only once all of the order's totes have come off the belt."""
        warehouse = self.warehouse
        for item in await self.screen.texts("#attention .item"):
            if "to put back" not in item:
                continue
            await self._open(order_id := re.match(r"A-\d+", item)[0])
            totes = warehouse.totes_of(order_id)
            if any(tote in warehouse.on_belt for tote in totes):
                continue
            lines = "\n".join(await self.screen.texts("#order .unfilled li"))
            pattern = r"put (\d+)\D.*? from (?:tote|container) (\S+) back on (L\d)"
            for units, name, shelf in re.findall(pattern, lines):
                tote = next(t for t in totes if name in (t.barcode, t.container_id))
                warehouse.move_goods(shelf, tote, -int(units))
                self.put_back.append((tote, shelf, int(units)))
                self.note("put back", order_id, units, name, shelf)
            has_several = "All put back" in await self.screen.texts("#order button")
            await self.screen.tap("All put back" if has_several else "Put back")
            await self._confirm("They are back")


def _number(text):
    return int(re.match(r"\d+", text)[0])
