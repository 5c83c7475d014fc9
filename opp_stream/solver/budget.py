"""The wall time that a solve may take, and where it went."""

import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter


class Budget:
    """A deadline that an event can bring forward to now."""

    def __init__(self, seconds: float, stop: threading.Event | None = None) -> None:
        self._began = perf_counter()
        self._deadline = self._began + seconds
        self._stop = stop
        self.step_seconds: dict[str, float] = defaultdict(float)

    @property
    def spent(self) -> float:
        return perf_counter() - self._began

    @property
    def left(self) -> float:
        if self._stop is not None and self._stop.is_set():
            return 0.0
        return max(0.0, self._deadline - perf_counter())

    def share(self, fraction: float, most: float = float("inf")) -> "Budget":
        """A budget for a fraction of what is left, and at most so many seconds."""
        return Budget(min(self.left * fraction, most), self._stop)

    def overtime(self, fraction: float) -> "Budget":
        """A budget that may run past this one's deadline, by a fraction of its whole length."""
        return Budget(self.left + fraction * (self._deadline - self._began), self._stop)

    def keep_back(self, seconds: float) -> None:
        self._deadline -= seconds

    @contextmanager
    def step(self, name: str) -> Iterator[None]:
        began = perf_counter()
        try:
            yield
        finally:
            self.step_seconds[name] += perf_counter() - began
