"""aiokafka's admin client, with the requests that it lacks and with plain answers."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from aiokafka import errors
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.protocol.admin import CreateTopicsRequest
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.types import Array, Boolean, Int8, Int16, Int32, Schema, String

from opp_stream.stream.kafka.cluster import ClusterClient
from opp_stream.stream.kafka.topic_specs import TopicSpec
from opp_stream.stream.settings import Settings

_REQUEST_SECONDS = 15


class Partition(NamedTuple):
    number: int
    leader: int
    """-1 while there is none."""
    replicas: Sequence[int]
    in_sync: Sequence[int]


class TopicRefusal(NamedTuple):
    kind: type[Exception]
    text: str


class Admin(AIOKafkaAdminClient):  # type: ignore[misc]
    def __init__(self, settings: Settings) -> None:
        timeout_ms = settings.request_timeout_ms(_REQUEST_SECONDS)
        options = {"client_id": "opp-stream", "request_timeout_ms": timeout_ms}
        super().__init__(**settings.client_options() | options)
        self.client = ClusterClient.adopt(self._client)

    async def partitions(self, topics: Iterable[str]) -> dict[str, list[Partition]]:
        """Of those topics that exist, and that this user may see."""
        metadata = await self.client.metadata(topics)
        self.client.cluster.update_metadata(metadata)
        return {
            name: [Partition(*fields[1:5]) for fields in partitions]
            for code, name, *_, partitions in metadata.topics
            if code == errors.NoError.errno
        }

    async def create(
        self, topics: Sequence[TopicSpec], replicas: int, dry_run: bool = False
    ) -> dict[str, TopicRefusal]:
        """The refusals, by topic. `create_topics` cannot ask for the default replication."""
        rows: list[object] = [
            (t.name, t.partitions, replicas, [], list(t.config.items())) for t in topics
        ]
        request = CreateTopicsRequest(rows, self._request_timeout_ms, dry_run)
        response = await self._send_to_controller(request)
        refusals = {}
        for name, code, message in response.topic_errors:
            kind = errors.for_code(code)
            if kind not in (errors.NoError, errors.TopicAlreadyExistsError):
                refusals[name] = TopicRefusal(kind, (message or kind.__name__).rstrip("."))
        return refusals

    async def topic_settings(
        self, topics: Iterable[str], keys: Iterable[str]
    ) -> dict[str, dict[str, str]]:
        """By topic. One whose settings this user may not see has none."""
        return await self._settings_of(ConfigResourceType.TOPIC, topics, keys)

    async def broker_setting(self, key: str) -> str | None:
        """As one of the brokers has it; None if this user may not see it."""
        broker = str(self.client.get_random_node())
        found = await self._settings_of(ConfigResourceType.BROKER, [broker], [key])
        return found.get(broker, {}).get(key)

    async def change_setting(self, topic: str, key: str, value: str) -> bool:
        """Whether it was allowed. `alter_configs` would reset the topic's other settings."""
        try:
            response = await self._send_request(_ChangeSetting(topic, key, value))
        except (errors.IncompatibleBrokerVersion, NotImplementedError):
            return False
        return not any(code for code, *_ in response.resources)

    async def _settings_of(
        self, kind: ConfigResourceType, names: Iterable[str], keys: Iterable[str]
    ) -> dict[str, dict[str, str]]:
        wanted = dict.fromkeys(keys)
        try:
            responses = await self.describe_configs(
                [ConfigResource(kind, n, wanted) for n in names]
            )
        except errors.IncompatibleBrokerVersion:  # Some hosted services do not have the request.
            return {}
        return {
            name: {key: value for key, value, *_ in entries if value is not None}
            for response in responses
            for _, _, _, name, entries in response.resources
        }

    async def _get_cluster_metadata(self, topics: list[str] | None = None) -> Any:
        return await self.client.metadata(topics)


_TEXT = String("utf-8")
_SET = 0


class _IncrementalAlterConfigsResponse(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 44, 0
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("resources", Array(("code", Int16), ("message", _TEXT), ("type", Int8), ("name", _TEXT))),
    )


class _IncrementalAlterConfigs(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION = 44, 0
    RESPONSE_TYPE = _IncrementalAlterConfigsResponse
    _CHANGES = Array(("name", _TEXT), ("operation", Int8), ("value", _TEXT))
    SCHEMA = Schema(
        ("resources", Array(("type", Int8), ("name", _TEXT), ("configs", _CHANGES))),
        ("validate_only", Boolean),
    )


class _ChangeSetting(Request[_IncrementalAlterConfigs]):  # type: ignore[misc]
    API_KEY = 44

    def __init__(self, topic: str, key: str, value: str) -> None:
        self._resources = [(ConfigResourceType.TOPIC, topic, [(key, _SET, value)])]

    def build(self, request_struct_class: Any) -> Any:
        return request_struct_class(self._resources, False)
