"""The faults of `benchmarks.faults`, and the orders that keep coming meanwhile."""

import asyncio
import random
import signal
import threading
import time
from contextlib import suppress
from typing import NamedTuple

from aiokafka.errors import KafkaError

from opp_stream.simulation.generator import endless_orders
from opp_stream.stream.kafka.admin import connect_admin
from opp_stream.stream.kafka.publisher import OutgoingRecord, Publisher, PublishError
from tests.kafka import crashing
from tests.kafka.client import as_bytes
from tests.kafka.cluster import partitions_of
from tests.kafka.worker import wait_until

WORKERS = 3
SESSION_SECONDS = 2
ORDERS_PER_SECOND = 2.5
STATE_BROKERS, OTHER_BROKERS = (2, 3, 4), (1, 2, 3)
GIVE_UP_SECONDS = 180
_MOMENT_SECONDS = 15
_ALONE_SECONDS = 3
"""How long a returning replica is left without the next."""


class Outage(NamedTuple):
    """The longest that an order waited for its first status."""

    seconds: float
    after_kafka: float
    """The same, counted from when Kafka had its leaders and enough replicas again."""


class Traffic(threading.Thread):
    """Sends orders at a steady rate, with a bad message now and then, until Kafka has them."""

    def __init__(self, client, sites, seed):
        super().__init__(daemon=True)
        self.orders = {site.site: [] for site in sites}
        self.bad_messages = []
        self.unsent = []
        self._client, self._rng = client, random.Random(f"traffic {seed}")
        self._feeds = [(site.site, endless_orders(site, seed=seed)) for site in sites]
        self._sent_at, self._answered_at = {}, {}
        self._read, self._stopping = 0, False

    def run(self):
        asyncio.run(self._deliver())

    def stop(self):
        self._stopping = True
        self.join(GIVE_UP_SECONDS)

    async def _deliver(self):
        ordering = asyncio.create_task(self._order())
        async with Publisher(self._client.settings) as publisher:
            while self.unsent or not ordering.done():
                batch = list(self.unsent)
                with suppress(PublishError):
                    await publisher.publish(*batch)
                    del self.unsent[: len(batch)]
                await asyncio.sleep(0.05)

    async def _order(self):
        topic = self._client.topics.orders
        while not self._stopping:
            if self._rng.random() < 0.02:
                self.bad_messages.append(b'{"order_id": "cut off %d' % len(self.bad_messages))
                self.unsent.append(OutgoingRecord(topic, self.bad_messages[-1]))
            site_id, feed = self._feeds[len(self._sent_at) % len(self._feeds)]
            order = next(feed).model_copy(update={"site": site_id})
            self.orders[site_id].append(order)
            self._sent_at[site_id, order.order_id] = time.time()
            self.unsent.append(
                OutgoingRecord(topic, as_bytes(order), f"{site_id}/{order.order_id}")
            )
            await asyncio.sleep(1 / ORDERS_PER_SECOND)

    def waits(self, since, until):
        """Of the orders sent by `until` and not answered by `since`; None while any waits."""
        fresh = self._client.seen[self._read :]
        self._read += len(fresh)
        for seen in fresh:
            if seen.message and seen.message["type"] == "order_status":
                key = seen.message["site"], seen.message["order_id"]
                self._answered_at.setdefault(key, seen.at)
        sent = [(key, at) for key, at in self._sent_at.copy().items() if at <= until]
        if time.time() < until or any(key not in self._answered_at for key, _ in sent):
            return None
        return [(at, self._answered_at[key]) for key, at in sent if self._answered_at[key] > since]


class Storm:
    """Each fault lasts until orders are served again, and gives its Outage.

    What a fault has killed starts again during the next, so faults overlap with recoveries.
    """

    def __init__(self, rig, cluster, traffic, program, seed):
        self._rig, self._cluster, self._traffic = rig, cluster, traffic
        self._program, self._rng = program, random.Random(seed)
        self._workers = []

    def kill_worker(self):
        victim = self._an_owner()
        victim.kill()
        return self._outage(time.time())

    def crash_worker(self):
        """At a delicate moment of a transaction or a solve, or else after a while."""
        victim = self._an_owner()
        crashing.arm(self._rig.folder, victim, self._rng.choice(crashing.MOMENTS))
        deadline = time.monotonic() + _MOMENT_SECONDS
        wait_until(lambda: victim.process.poll() is not None or time.monotonic() > deadline)
        victim.kill()
        return self._outage(time.time())

    def suspend_worker(self):
        victim = self._an_owner()
        began = time.time()
        victim.process.send_signal(signal.SIGSTOP)
        time.sleep(self._rng.uniform(0.5, 2) * SESSION_SECONDS)
        victim.process.send_signal(signal.SIGCONT)
        return self._outage(began)

    def kill_broker(self):
        return self._stop_broker(signal.SIGKILL)

    def restart_broker(self):
        return self._stop_broker(signal.SIGTERM)

    def hang_broker(self):
        number, began = self._a_broker(), time.time()
        self._cluster.hang(number)
        outage = self._outage(began, self._kafka_serves_without(number))
        self._cluster.wake(number)
        return outage

    def lose_state_replicas(self):
        """The leader dies last and returns first, with a high watermark that is seconds old.

        The sites' owners die too, so that others read the state while that leader is alone.
        """
        self._a_broker()
        leader, *followers = STATE_BROKERS
        owners, began = self._owners(), time.time()
        for worker in owners:
            worker.kill()
        self._cluster.kill(*followers)
        time.sleep(1)
        self._cluster.kill(leader)
        self._fill_up()
        return self._return_one_by_one(STATE_BROKERS, began)

    def lose_other_replicas(self):
        """Of the inputs, the outputs, the group's offsets and the transaction log."""
        self._a_broker()
        began = time.time()
        self._cluster.kill(*OTHER_BROKERS)
        return self._return_one_by_one(self._rng.sample(OTHER_BROKERS, 3), began)

    def calm_down(self):
        """Leave a whole cluster and one new worker."""
        for worker in self._workers:
            worker.kill()
        if self._cluster:
            self._wait_until_whole()
        self._start_worker()

    def _stop_broker(self, signal_number):
        number, began = self._a_broker(), time.time()
        broker = self._cluster.brokers[number]
        broker.process.send_signal(signal_number)
        outage = self._outage(began, self._kafka_serves_without(number))
        broker.process.wait(GIVE_UP_SECONDS)
        broker.launch()
        return outage

    def _return_one_by_one(self, numbers, began):
        for number in numbers[:-1]:
            self._cluster.start(number)
            time.sleep(_ALONE_SECONDS)
        self._cluster.brokers[numbers[-1]].launch()
        return self._outage(began, self._wait_for_partitions(_can_serve))

    def _outage(self, began, kafka_back=None):
        # Long enough for a few orders to each site. A later stall counts for the next fault.
        until = time.time() + 4 / ORDERS_PER_SECOND
        waits = self._wait(lambda: self._traffic.waits(began, until))
        self._fill_up()
        return Outage(
            *(
                max(0, *(answered - max(sent, start) for sent, answered in waits))
                for start in (began, kafka_back or began)
            )
        )

    def _a_broker(self):
        """Once the cluster is whole: the guarantee allows for one lost broker at a time."""
        self._an_owner()
        self._wait_until_whole()
        return self._rng.choice(list(self._cluster.brokers))

    def _wait_until_whole(self):
        self._wait_for_partitions(lambda p: len(p.in_sync) == 3 and p.leader == p.replicas[0])

    def _kafka_serves_without(self, number):
        return self._wait_for_partitions(lambda p: _can_serve(p) and number not in p.in_sync)

    def _wait_for_partitions(self, is_right):
        async def all_are_right():
            with suppress(KafkaError, OSError):
                async with connect_admin(self._rig.settings) as admin:
                    partitions = await partitions_of(admin)
                    return partitions and all(map(is_right, partitions))
            return False

        self._wait(lambda: self._rig.client.call(all_are_right()), pause=0.2)
        return time.time()

    def _an_owner(self):
        """Once another worker is in the group, to take over."""

        def owners_with_an_heir():
            self._fill_up()
            probes = [worker.get("/readyz")[1].strip() for worker in self._workers]
            joined = sum(probe in ("ok", "starting the solver") for probe in probes)
            return joined >= 2 and self._owners()

        owners = self._wait(owners_with_an_heir, pause=0.2)
        time.sleep(self._rng.uniform(0, 0.3))
        return self._rng.choice(owners)

    def _owners(self):
        return [worker for worker in self._workers if worker.metric("opp_site_owned")]

    def _fill_up(self):
        self._forget_the_killed()
        while len(self._workers) < WORKERS:
            self._start_worker()

    def _forget_the_killed(self):
        for worker in [worker for worker in self._workers if worker.process.poll() is not None]:
            last_words = worker.log.splitlines()[-1:]
            assert worker.process.returncode == -signal.SIGKILL, f"a worker stopped: {last_words}"
            self._workers.remove(worker)

    def _start_worker(self):
        quick = {"speed": 100, "session_timeout_seconds": SESSION_SECONDS, "solver_processes": 1}
        self._workers.append(self._rig.start_worker(program=self._program, **quick))

    def _wait(self, condition, pause=0.05):
        deadline = time.monotonic() + GIVE_UP_SECONDS
        while not (value := condition()):
            self._forget_the_killed()
            assert time.monotonic() < deadline, self._why_stuck()
            time.sleep(pause)
        return value

    def _why_stuck(self):
        probes = [worker.get("/readyz")[1].strip() for worker in self._workers]
        unsent = f"{len(self._traffic.unsent)} messages are not in Kafka"
        return f"no recovery in {GIVE_UP_SECONDS} s; {unsent}; the workers say {probes}"


def _can_serve(partition):
    return partition.leader >= 0 and len(partition.in_sync) >= 2
