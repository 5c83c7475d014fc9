"""Sharing stream tasks among the workers of the consumer group.

A site goes only to a worker that has its file, and stays where it is unless that is unbalanced.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence

from aiokafka import TopicPartition
from aiokafka.cluster import ClusterMetadata
from aiokafka.coordinator.protocol import (
    ConsumerProtocolMemberAssignment,
    ConsumerProtocolMemberMetadata,
)
from pydantic import BaseModel

from opp_stream.stream.topics import Topics


class _Member(BaseModel):
    url: str
    sites: list[str]
    owned: list[str] = []
    generation: int = -1
    """The group's, when it was given those sites."""


class _Directory(BaseModel):
    owner_urls: dict[str, str]


def share(candidates: Mapping[str, Sequence[str]], previous: Mapping[str, str]) -> dict[str, str]:
    """Give each item to one of its candidates, evenly, and moving few from their last holder."""
    holders = {item: previous[item] for item in candidates if item in previous}
    load = Counter(holders.values())
    for item in sorted(candidates.keys() - holders.keys(), key=lambda i: (len(candidates[i]), i)):
        holders[item] = min(candidates[item], key=load.__getitem__)
        load[holders[item]] += 1

    while True:
        moves = [(load[holders[i]] - load[to], i, to) for i in holders for to in candidates[i]]
        imbalance, item, taker = max(moves, default=(0, "", ""))
        if imbalance < 2:
            return holders
        load.update({holders[item]: -1, taker: 1})
        holders[item] = taker


class SiteAssignor:
    """An aiokafka partition assignor. The group's leader runs `assign` for everyone."""

    name = "opp-stream"
    version = 0

    def __init__(self, topics: Topics, sites: Collection[str], url: str) -> None:
        self.owner_urls: Mapping[str, str] = {}
        """For every site of any worker in the group."""
        self.sites_met: set[str] = set()
        """Every site that has been in the group while this worker was."""
        self._topics = topics
        self._me = _Member(url=url, sites=list(sites))

    def joined(self, generation: int) -> None:
        self._me.generation = generation

    def metadata(self, topics: Iterable[str]) -> ConsumerProtocolMemberMetadata:
        user_data = self._me.model_dump_json().encode()
        return ConsumerProtocolMemberMetadata(self.version, sorted(topics), user_data)

    def assign(
        self, cluster: ClusterMetadata, group: Mapping[str, ConsumerProtocolMemberMetadata]
    ) -> dict[str, ConsumerProtocolMemberAssignment]:
        members = {
            name: _Member.model_validate_json(group[name].user_data) for name in sorted(group)
        }
        candidates: dict[str, list[str]] = {}
        for name, member in members.items():
            for site in member.sites:
                candidates.setdefault(site, []).append(name)
        # The newest claim wins: a worker that was suspended still reports its old sites.
        claims = sorted(members, key=lambda name: members[name].generation)
        owners = share(candidates, {site: name for name in claims for site in members[name].owned})

        shares: dict[str, dict[str, list[int]]] = {name: {} for name in members}
        for site, owner in owners.items():
            shares[owner][self._topics.site_orders(site)] = [0]
            shares[owner][self._topics.site_events(site)] = [0]
        for topic in (self._topics.orders, self._topics.floor):
            partitions = sorted(cluster.partitions_for_topic(topic) or ())
            for turn, name in enumerate(members):
                shares[name][topic] = partitions[turn :: len(members)]

        directory = _Directory(owner_urls={site: members[n].url for site, n in owners.items()})
        user_data = directory.model_dump_json().encode()
        return {
            name: ConsumerProtocolMemberAssignment(self.version, sorted(mine.items()), user_data)
            for name, mine in shares.items()
        }

    def on_assignment(self, assignment: ConsumerProtocolMemberAssignment) -> None:
        self.owner_urls = _Directory.model_validate_json(assignment.user_data).owner_urls
        self.sites_met = self.sites_met | self.owner_urls.keys()
        mine = set(assignment.partitions())
        self._me.owned = [
            site
            for site in self._me.sites
            if TopicPartition(self._topics.site_orders(site), 0) in mine
        ]
