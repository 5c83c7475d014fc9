"""Removes dead workers from the consumer group, where the broker never does.

The embedded broker lets a killed worker stay the group's leader, for whose assignment all others
then wait. Apache Kafka never shows the sign of that: a generation that goes on after it has
answered a member's SyncGroup with "rebalance in progress".
"""

import logging
from typing import Any

from aiokafka.errors import RebalanceInProgressError
from aiokafka.protocol.admin import DescribeGroupsRequest
from aiokafka.protocol.group import JoinGroupRequest, LeaveGroupRequest, SyncGroupRequest

log = logging.getLogger(__name__)


def remove_dead_members(coordinator: Any) -> None:
    """Watch the requests of aiokafka's group coordinator from now on."""
    send = coordinator._send_req
    failed_generation = None

    async def send_and_watch(request: Any) -> Any:
        nonlocal failed_generation
        response = await send(request)
        if isinstance(request, SyncGroupRequest):
            has_failed = response.error_code == RebalanceInProgressError.errno
            failed_generation = coordinator.generation if has_failed else None
        elif isinstance(request, JoinGroupRequest) and response.generation_id == failed_generation:
            await remove_all_but(response.member_id)
            response = await send(request)
        return response

    async def remove_all_but(member_id: str) -> None:
        """One that is alive after all joins again by itself."""
        [group] = (await send(DescribeGroupsRequest([coordinator.group_id]))).to_object()["groups"]
        others = {member["member_id"] for member in group["members"]} - {member_id}
        log.warning("the broker keeps %d silent workers in the group; removing them", len(others))
        for other in others:
            await send(LeaveGroupRequest(coordinator.group_id, other))

    coordinator._send_req = send_and_watch
