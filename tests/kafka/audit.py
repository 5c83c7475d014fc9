"""Holds all that was published for a site against its orders and the rules of a plan."""

from collections import Counter, defaultdict
from datetime import datetime

from opp_stream.domain.plan import Plan
from opp_stream.domain.rules import broken_rules

_ID_FIELDS = {"pick": "instruction_id", "release": "container_id", "order_status": "order_id"}
_FROZEN_FIELDS = ("container_id", "line", "quantity", "location", "picker", "start_at", "end_at")
_PICK_FIELDS = ("line", "sku", "quantity", "location", "buffer", "picker")


def faults(client, site, orders):
    """A sentence for each fault of a site without feedback, once its orders have finished."""
    found = [*_repeats(client, site), *_changes(client, site)]
    return found + list(broken_rules(site, orders, published_plan(client, site)))


def published_plan(client, site):
    """Every standing instruction, release and shortfall, as one plan from the first release."""
    releases = _standing(client, site, "release")
    origin = min(datetime.fromisoformat(release["release_at"]) for release in releases)

    def seconds(text):
        return round((datetime.fromisoformat(text) - origin).total_seconds(), 1)

    picks = defaultdict(list)
    for pick in _standing(client, site, "pick"):
        times = {"start": seconds(pick["start_at"]), "end": seconds(pick["end_at"])}
        picks[pick["container_id"]].append({name: pick[name] for name in _PICK_FIELDS} | times)
    containers = [
        release
        | {"release": seconds(release["release_at"]), "picks": picks.pop(release["container_id"])}
        for release in releases
    ]
    assert not picks, f"containers with picks and no release: {list(picks)}"
    statuses = _standing(client, site, "order_status")
    return Plan(
        makespan_seconds=max(pick["end"] for each in containers for pick in each["picks"]),
        lower_bound_seconds=0,
        optimal=False,
        containers=containers,
        unplanned=[short for status in statuses for short in status["unplanned"]],
    )


def units_taken(client, site):
    """By location."""
    taken = Counter()
    for pick in _standing(client, site, "pick"):
        taken[pick["location"]] += pick["quantity"]
    return taken


def _histories(client, site, kind):
    histories = defaultdict(list)
    for message in client.messages(kind, site=site.site):
        histories[message[_ID_FIELDS[kind]]].append(message)
    return histories


def _standing(client, site, kind):
    latest = (history[-1] for history in _histories(client, site, kind).values())
    return [message for message in latest if message["state"] != "withdrawn"]


def _repeats(client, site):
    for kind in _ID_FIELDS:
        for name, history in _histories(client, site, kind).items():
            revisions = [message["revision"] for message in history]
            if revisions != list(range(1, len(history) + 1)):
                yield f"{kind} {name} has the revisions {revisions}"
    waves = Counter(wave["wave_id"] for wave in client.messages("wave", site=site.site))
    yield from (f"wave {name} came {count} times" for name, count in waves.items() if count > 1)


def _changes(client, site):
    for name, history in _histories(client, site, "pick").items():
        if len({tuple(message[field] for field in _FROZEN_FIELDS) for message in history}) > 1:
            yield f"the frozen pick {name} has changed"
