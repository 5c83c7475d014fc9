"""Records that note their own changes, so that nobody has to remember to save or publish them."""

from collections.abc import Callable
from typing import Any, ClassVar, TypeAlias

Before: TypeAlias = dict[str, Any]
"""The earlier value of each field that has changed."""


class Tracked:
    """A record whose fields hold immutable values, so that every change is an assignment."""

    __slots__ = ("_watcher",)
    kind: ClassVar[str]
    _watcher: Callable[[Any, Before], None] | None

    def __new__(cls, *args: Any, **fields: Any) -> Any:
        record = super().__new__(cls)
        record.watch(None)
        return record

    def watch(self, watcher: Callable[[Any, Before], None] | None) -> None:
        """Call `watcher` with the record after each change."""
        object.__setattr__(self, "_watcher", watcher)

    def __setattr__(self, name: str, value: Any) -> None:
        watcher = self._watcher
        old = getattr(self, name) if watcher else value
        object.__setattr__(self, name, value)
        if watcher and old is not value and old != value:
            watcher(self, {name: old})
