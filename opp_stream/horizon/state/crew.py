"""Who is at work, and at which buffers."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from opp_stream.domain.layout import Layout
from opp_stream.horizon.state.store import Store


class Crew:
    roster: dict[str, tuple[str, ...]]
    """Every picker's usual buffers: from the site file, or from `picker_defined`."""
    layout: Layout
    """The site with only the pickers who are at work."""
    paused: frozenset[str]
    """Buffers that somebody serves as a rule, but nobody does now."""
    shared_buffers: frozenset[str]
    """Those that several pickers serve now."""
    expected: dict[str, list[str]]

    def __init__(self, store: Store) -> None:
        self._store = store
        self.in_file = Layout.of(store.site)
        self.refresh()

    def buffers_of(self, picker: str) -> tuple[str, ...]:
        record = self._store.pickers.get(picker)
        if record is None or record.buffers is None:
            return self.roster.get(picker, ())
        return self._existing(record.buffers)

    def serves(self, picker: str, buffer: str) -> bool:
        return buffer in self.layout.pickers.get(picker, ())

    def expected_at(self, buffer: str) -> list[str]:
        """The pickers at a buffer or, failing those, the ones who should come back to it."""
        return self.expected.get(buffer, [])

    def refresh(self) -> None:
        """Take in what has changed in the pickers' records."""
        records = sorted(self._store.pickers.values(), key=lambda record: record.id)
        self.roster = dict(self.in_file.pickers) | {
            r.id: self._existing(r.usual_buffers) for r in records if r.usual_buffers is not None
        }
        away = {record.id for record in records if not record.available}
        posts = {picker: self.buffers_of(picker) for picker in self.roster}
        at_work = {picker: own for picker, own in posts.items() if own and picker not in away}
        self.layout = replace(self.in_file, pickers=at_work)
        self.expected = {
            buffer: self.layout.pickers_at(buffer)
            or [picker for picker, own in posts.items() if buffer in own]
            or [picker for picker, own in self.roster.items() if buffer in own]
            for buffer in self.layout.travel
        }
        staffed = Counter(buffer for own in at_work.values() for buffer in own)
        self.shared_buffers = frozenset(buffer for buffer in staffed if staffed[buffer] > 1)
        self.paused = frozenset(b for b, own in self.expected.items() if own and b not in staffed)

    def _existing(self, buffers: Iterable[str]) -> tuple[str, ...]:
        return tuple(buffer for buffer in buffers if buffer in self.in_file.travel)
