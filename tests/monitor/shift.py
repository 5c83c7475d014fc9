"""A worker without Kafka: real planners and the real solver on a clock that the test moves."""

from opp_stream.domain.inputs import Order
from opp_stream.domain.ticks import to_instant, to_ticks
from opp_stream.horizon.planner import Planner
from opp_stream.monitor.metrics import Metrics
from opp_stream.solver.solve import construct_wave
from tests.monitor.samples import START


def order(order_id, *skus, **fields):
    return Order(order_id=order_id, lines=[{"sku": sku, "quantity": 1} for sku in skus], **fields)


class Shift:
    """Messages go to the first site."""

    speed = 1.0

    def __init__(self, *sites):
        self.sites = {site.site: site for site in sites}
        self.planners = {site.site: Planner(site) for site in sites}
        self.owners = {}
        self.lags = {}
        self.sickness = self.awaited = None
        self.metrics = Metrics(self.sites)
        self.messages = []
        self._now = to_instant(START)
        self._site_id = sites[0].site
        self._planner = self.planners[self._site_id]

    def now(self):
        return self._now

    def planner(self, site_id):
        return self.planners.get(site_id)

    def owner_url(self, site_id):
        return self.owners.get(site_id)

    def lag(self):
        return self.lags

    def why_unhealthy(self):
        return self.sickness

    def why_not_ready(self):
        return self.awaited

    def send(self, *messages, then_wait=0):
        for message in messages:
            self._planner.handle(message, self._now)
        self._step()
        self.wait(then_wait)

    def wait(self, seconds):
        end = self._now + to_ticks(seconds)
        while self._now < end:
            self._now = min(end, self._planner.wake_at or end)
            self._step()

    def _step(self):
        self._planner.advance(self._now)
        if request := self._planner.take_request():
            self._planner.accept(request, construct_wave(request.wave), self._now)
        effects = self._planner.drain()
        self.messages += effects.messages
        self.metrics.committed(self._site_id, effects)
