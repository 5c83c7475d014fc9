"""The goods, the totes and the belt of a shift, as they really are."""

import json
from collections import Counter
from dataclasses import dataclass, field

from opp_stream.decoding.messages import FLOOR_KINDS
from opp_stream.web.gateway import Outgoing
from tests.monitor.samples import small_site
from tests.web.rig import Floor

LOOP_SECONDS = 32
TRAVEL = {"B1": 6, "B2": 12, "B3": 18, "exit": 24}
BUFFERS_OF = {"P1": ["B1", "B2"], "P2": ["B2", "B3"]}
# Most of the work is at the shared buffer, and the first product lies on two shelves.
SHELVES = {
    f"L{n}": (f"S{n % 5}", buffer) for n, buffer in enumerate(["B2", "B2", "B2", "B1", "B3", "B3"])
}
FULL_SHELF = 60


def barcode_of(sku):
    return f"EAN-{sku}"


def _site():
    return small_site(
        conveyor={"loop_seconds": LOOP_SECONDS, "launch": "scan", "max_containers": 5},
        buffers=[{"id": b, "travel_seconds": s} for b, s in TRAVEL.items() if b != "exit"],
        pickers=[{"id": picker, "buffers": buffers} for picker, buffers in BUFFERS_OF.items()],
        pick_time={"line_seconds": 8},
        locations=[
            {"id": name, "sku": sku, "buffer": buffer, "quantity": FULL_SHELF}
            for name, (sku, buffer) in SHELVES.items()
        ],
        products=[{"sku": f"S{n}", "barcodes": [barcode_of(f"S{n}")]} for n in range(5)],
        stock={"wait_seconds": 60},
        tracking={"stuck_seconds": 150},
    )


@dataclass(eq=False)
class Tote:
    """One trip of a tote."""

    barcode: str
    goods: Counter = field(default_factory=Counter)
    """Units by the shelf that they came from."""
    container_id: str | None = None
    """As the belt's controller knows it."""
    position: int = 0
    buffer: str | None = None
    holder: str | None = None


class Warehouse:
    def __init__(self):
        self.floor = Floor(_site())
        self.seconds = 0
        self.shelves = dict.fromkeys(SHELVES, FULL_SHELF)
        self.unnoticed_losses = Counter()
        self.free_barcodes = [f"T-{n}" for n in range(1, 10)]
        self.on_belt: list[Tote] = []
        self.at_exit: list[Tote] = []
        self.picks = {}
        """The latest revision of each instruction, which the belt's controller follows."""
        self.orders = {}
        """The versions of each order, as units by product."""
        self.cancelled = set()
        self.events = Counter()
        self.log = []
        self._messages_read = 0

    def note(self, event, *details):
        self.events[event] += 1
        self.log.append(" ".join(map(str, [self.seconds, event, *details])))

    def send_order(self, order_id, units):
        versions = self.orders.setdefault(order_id, [])
        versions.append(units)
        lines = [{"sku": sku, "quantity": quantity} for sku, quantity in units.items()]
        self.post(f"{order_id} {len(versions)}", type="order", order_id=order_id, lines=lines)

    def units_wanted(self, order_id):
        """As in its last version that was not rejected, such as for coming after its end."""
        versions = enumerate(self.orders[order_id], 1)
        results = ((self.floor.results.get(f"{order_id} {n}"), units) for n, units in versions)
        return [units for result, units in results if result.reason is None][-1]

    def post(self, result_id=None, **message):
        """Send a message as an order system or a scanner does, over Kafka."""
        is_from_floor = message["type"] in FLOOR_KINDS
        record = Outgoing("demo", is_from_floor, json.dumps(message).encode(), {}, result_id)
        if self.floor.unread is None:
            self.floor.read([record])
        else:
            self.floor.unread.append(record)

    def advance(self, seconds):
        self.seconds += seconds
        self.floor.wait(seconds)
        self.read_picks()
        for tote in [each for each in self.on_belt if each.buffer is None]:
            tote.position = (tote.position + seconds) % LOOP_SECONDS
            self._divert(tote)

    def read_picks(self):
        for message in self.floor.messages[self._messages_read :]:
            if message.type == "pick":
                self.picks[message.instruction_id] = message
                self._note_binding(message)
        self._messages_read = len(self.floor.messages)

    def totes_of(self, order_id):
        containers = {p.container_id for p in self.picks.values() if p.order_id == order_id}
        return [tote for tote in (*self.on_belt, *self.at_exit) if tote.container_id in containers]

    def take_off(self, tote):
        self.on_belt.remove(tote)
        self.free_barcodes.append(tote.barcode)
        self.at_exit.append(tote)

    def move_goods(self, shelf, tote, units):
        """From the shelf into the tote, or back if `units` is negative."""
        self.shelves[shelf] -= units
        tote.goods[shelf] += units
        assert self.shelves[shelf] >= 0
        assert tote.goods[shelf] >= 0

    def _note_binding(self, pick):
        for tote in self.on_belt:
            if pick.state == "open" and pick.tote_id == tote.barcode:
                tote.container_id = pick.container_id

    def _divert(self, tote):
        """A tote that the controller does not know keeps circling."""
        place = next((name for name, at in TRAVEL.items() if at == tote.position), None)
        own = (p for p in self.picks.values() if p.container_id == tote.container_id)
        stops = {pick.buffer for pick in own if pick.state == "open"}
        if tote.container_id is None or place not in (stops or {"exit"}):
            return
        self.post(type="container_seen", at=place, container_id=tote.container_id)
        if place == "exit":
            self.take_off(tote)
        else:
            tote.buffer = place
