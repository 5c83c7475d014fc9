"""What a terminal reads besides its picker's topic: rejections, and the colleagues' lists.

It works without them, so a topic that its user may not read is left out.
"""

import asyncio
import base64
from collections.abc import Callable
from contextlib import suppress
from itertools import chain
from typing import NoReturn

from aiokafka import TopicPartition
from aiokafka.errors import TopicAuthorizationFailedError

from opp_stream.domain.inputs import PickConfirmed
from opp_stream.domain.outputs import Rejection
from opp_stream.stream.kafka.clients import Reader
from opp_stream.stream.kafka.errors import CONNECTION_ERRORS
from opp_stream.stream.settings import Settings
from opp_stream.terminal.pick_list import PickList

_RETRY_SECONDS = 3
_REFRESH_SECONDS = 300
"""How often to look for the topics of new colleagues."""


class OtherTopics:
    def __init__(self, settings: Settings, site_id: str, picker: str, picks: PickList) -> None:
        self.colleagues = PickList()
        self._settings = settings
        self._picks = picks
        self._site_prefix = settings.topics.picks(site_id, "picker").removesuffix("picker")
        self._left_out = {settings.topics.picks(site_id, picker)}
        self._positions: dict[TopicPartition, int] = {}

    async def follow(self, on_change: Callable[[], None]) -> NoReturn:
        while True:
            reader = Reader(self._settings)
            try:
                async with asyncio.timeout(_REFRESH_SECONDS):
                    await self._read(reader, on_change)
            except TopicAuthorizationFailedError as error:
                self._left_out.update(error.args)
            except CONNECTION_ERRORS:  # The link says so when the broker is away.
                pass
            finally:
                await asyncio.wait([asyncio.create_task(reader.stop())], timeout=_RETRY_SECONDS)
            await asyncio.sleep(_RETRY_SECONDS)

    async def _read(self, reader: Reader, on_change: Callable[[], None]) -> None:
        await reader.start()
        rejected = self._settings.topics.rejected
        metadata = await reader.client.fetch_all_metadata()
        partitions = [
            TopicPartition(topic, number)
            for topic in metadata.topics() - self._left_out
            if topic == rejected or topic.startswith(self._site_prefix)
            for number in metadata.partitions_for_topic(topic)
        ]
        if not partitions:
            await asyncio.Event().wait()
        reader.assign(partitions)
        # Earlier rejections are not about this terminal's reports.
        new = [
            each for each in partitions if each.topic == rejected and each not in self._positions
        ]
        self._positions |= await reader.end_offsets(new) if new else {}
        for partition in self._positions.keys() & partitions:
            reader.seek(partition, self._positions[partition])
        while True:
            batches = await reader.getmany(timeout_ms=1000)
            for record in chain.from_iterable(batches.values()):
                self._positions[TopicPartition(record.topic, record.partition)] = record.offset + 1
                if record.topic == rejected:
                    self._note_rejection(record.value or b"")
                else:
                    self.colleagues.apply(record.key, record.value)
            if batches:
                on_change()

    def _note_rejection(self, value: bytes) -> None:
        with suppress(ValueError):  # It is about another kind of message.
            rejection = Rejection.model_validate_json(value)
            report = PickConfirmed.model_validate_json(base64.b64decode(rejection.value_base64))
            self._picks.mark_rejected(report.instruction_id, report.quantity, rejection.detail)
