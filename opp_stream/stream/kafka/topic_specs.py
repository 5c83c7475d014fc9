"""The topics that the service needs, and the settings that each should have."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from opp_stream.domain.site import Site
from opp_stream.stream.settings import Settings

POLICY = "cleanup.policy"
SIZE = "max.message.bytes"
TOMBSTONES = "delete.retention.ms"

MAX_RECORD_BYTES = 8 * 2**20
"""The largest record that the service writes: the state or the status of a huge order."""
_HOUR_MS = 3_600_000
TOMBSTONE_MS = 24 * _HOUR_MS
"""Kafka's default. A reader or a replica that misses a tombstone brings its record back."""

# Only closed segments are compacted, and whoever starts reads all that is left. These are
# about the smallest segments that hosted Kafka allows.
_TABLE = {SIZE: str(MAX_RECORD_BYTES), POLICY: "compact", "segment.ms": str(4 * _HOUR_MS)}
_STATE = _TABLE | {"segment.bytes": str(50 * 2**20), TOMBSTONES: str(TOMBSTONE_MS)}


@dataclass(frozen=True, slots=True)
class TopicSpec:
    name: str
    partitions: int
    config: Mapping[str, str]


def required_topics(settings: Settings, sites: Iterable[Site]) -> list[TopicSpec]:
    names, shared = settings.topics, settings.partitions
    retention_ms = round(settings.retention_days * 24 * _HOUR_MS)
    queue = {SIZE: str(MAX_RECORD_BYTES), POLICY: "delete", "retention.ms": str(retention_ms)}
    # Above the limit for a message, so that one a little too large gets a rejection.
    inputs = queue | {SIZE: str(2 * 2**20)}

    topics = [
        TopicSpec(names.orders, shared, inputs),
        TopicSpec(names.floor, shared, inputs),
        TopicSpec(names.status, shared, _TABLE),
        TopicSpec(names.stock, shared, _TABLE),
        TopicSpec(names.outlook, shared, _TABLE),
        TopicSpec(names.waves, shared, queue),
        TopicSpec(names.rejected, shared, queue),
        TopicSpec(names.intake_state, 1, _STATE),
        TopicSpec(names.api_state, 1, _STATE),
    ]
    for site in sites:
        topics += [table(names.picks(site.site, picker.id)) for picker in site.pickers]
        topics += [
            table(names.releases(site.site)),
            TopicSpec(names.site_orders(site.site), 1, queue),
            TopicSpec(names.site_events(site.site), 1, queue),
            TopicSpec(names.site_state(site.site), 1, _STATE),
        ]
    return topics


def table(name: str) -> TopicSpec:
    """An output topic of one site, which keeps the latest message for each key."""
    return TopicSpec(name, 1, _TABLE)
