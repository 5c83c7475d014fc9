"""A worker's web side without Kafka: what the API stores goes straight to a real planner."""

import json

from opp_stream.decoding.dead_letters import dead_letter
from opp_stream.decoding.messages import FLOOR_KINDS, ORDER_KINDS, decode
from opp_stream.domain.inputs import Refusal
from opp_stream.stream.stages.results import Results
from opp_stream.web.access import Tokens
from opp_stream.web.app import make_app
from opp_stream.web.gateway import DeadLetter, Unavailable
from tests.monitor.shift import Shift

API_TOKEN = "a-long-token-for-the-tests"
TOKENS = Tokens(API_TOKEN)


def bearer(token=API_TOKEN):
    return {"Authorization": f"Bearer {token}"}


class Floor(Shift):
    """Both the worker and its gateway."""

    tokens = TOKENS

    def __init__(self, *sites):
        super().__init__(*sites)
        self.stored = []
        self.letters = []
        self.cluster_warnings = []
        self.away = None
        """Why the broker takes nothing."""
        self.commits = True
        self.board_login = False
        self.withdrawn = {}
        self.results = Results({})
        self.unread = None
        """While this is a list, what is stored waits in it, as for a worker that is down."""

    @property
    def sent(self):
        return [json.loads(record.value) for record in self.stored]

    def app(self, api_token=API_TOKEN):
        return make_app(self, self.metrics, _Gateway(self), api_token, self.board_login)

    def deliver(self, value, headers=None, kinds=ORDER_KINDS):
        """As intake does, with what is refused kept as a dead letter."""
        try:
            self.send(decode(value, headers or {}, kinds))
        except Refusal as refusal:
            letter = dead_letter(refusal, value, "opp.orders", 0, len(self.letters), None)
            about = letter.site, letter.order_id, letter.reason, letter.detail
            self.letters.insert(0, DeadLetter(self.now(), *about, f"opp.orders:0:{letter.offset}"))
            return letter
        return None

    def catch_up(self):
        """The planner reads what waited in `unread`, and from now on reads at once."""
        waiting, self.unread = self.unread, None
        self.read(waiting)

    def read(self, messages):
        for each in messages:
            kinds = FLOOR_KINDS if each.from_floor else ORDER_KINDS
            rejection = self.deliver(each.value, each.headers, kinds)
            if each.result_id:
                self.results.add(each.result_id, rejection)


class _Gateway:
    def __init__(self, floor):
        self._floor = floor

    async def site_for(self, named):
        known = [*self._floor.sites, *self._floor.owners]
        if named in known or (named is None and len(known) == 1):
            return named or known[0]
        raise Refusal("unknown_site", f"The site {named!r} is unknown.")

    async def send(self, messages):
        if self._floor.away:
            raise Unavailable(self._floor.away)
        self._floor.stored += messages
        if self._floor.unread is None:
            self._floor.read(messages)
        else:
            self._floor.unread += messages

    def result(self, site_id, result_id):
        return self._floor.results.get(result_id)

    async def routed(self, *, from_floor, seconds):
        return True

    async def committed(self, site_id):
        return self._floor.commits

    def dead_letters(self):
        return self._floor.letters

    async def keep_refusals(self, letters):
        self._floor.letters[:0] = letters

    def withdrawn_at(self, name):
        return self._floor.withdrawn.get(name)

    async def withdraw(self, name, at, forget_at):
        self._floor.withdrawn[name] = at

    def warnings(self):
        return self._floor.cluster_warnings
