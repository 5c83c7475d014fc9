"""The command in a pseudo-terminal and in a pipe, on a real broker."""

import asyncio
import json
import subprocess
import sys
import time
from contextlib import suppress

import pexpect
import pyte
import pytest
from aiokafka import AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient, NewTopic

from opp_stream.demo.broker import embedded_broker
from opp_stream.processes import free_port
from opp_stream.stream.kafka.clients import Reader
from opp_stream.stream.settings import Settings
from tests.kafka.worker import PATIENCE_SECONDS, environment, wait_until
from tests.monitor.samples import record
from tests.terminal.scans import EAN

PROGRAM = (sys.executable, "-m", "opp_stream")


def command(settings, picker="P1", program=PROGRAM):
    options = ["--brokers", settings.brokers, "--topic-prefix", settings.topic_prefix]
    return [*program, "terminal", "demo", picker, *options]


def piped(settings, commands="", **whose):
    options = {"env": environment(), "capture_output": True, "text": True}
    return subprocess.run(
        command(settings, **whose), input=commands, timeout=PATIENCE_SECONDS, **options
    )


class Screen:
    """A command in a pseudo-terminal, with what a person would see there."""

    def __init__(self, words):
        program, *arguments = words
        env = environment() | {"TERM": "xterm", "PROMPT_TOOLKIT_NO_CPR": "1"}
        self.process = pexpect.spawn(program, arguments, env=env, dimensions=(24, 80))
        self._screen = pyte.Screen(80, 24)
        self.bells = 0
        self._screen.bell = lambda: setattr(self, "bells", self.bells + 1)
        self._stream = pyte.ByteStream(self._screen)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.close(force=True)

    def text(self):
        with suppress(pexpect.TIMEOUT, pexpect.EOF):
            while True:
                self._stream.feed(self.process.read_nonblocking(65536, timeout=0.02))
        return "\n".join(self._screen.display)

    def shows(self, text):
        wait_until(lambda: text in self.text(), explain=self.text)

    def press(self, keys, then):
        self.process.send(keys)
        self.shows(then)

    def quit(self, key="q"):
        self.process.send(key)
        wait_until(lambda: self.text() and not self.process.isalive(), explain=self.text)
        return self.process.exitstatus


def create_topics(settings, partitions=1, picker="P1", floor_config=None):
    async def create():
        configs = {settings.topics.floor: floor_config, settings.topics.picks("demo", picker): None}
        admin = AIOKafkaAdminClient(**settings.client_options())
        await admin.start()
        await admin.create_topics(
            [NewTopic(name, partitions, 1, topic_configs=c) for name, c in configs.items()]
        )
        await admin.close()

    asyncio.run(create())
    return settings


@pytest.fixture
def floor(settings):
    """Settings for a broker that has P1's topic and the floor topic, but no planner."""
    return create_topics(settings)


def publish(settings, *records, topic=None, abort=False):
    async def send():
        options = settings.client_options() | {"transactional_id": f"{settings.topic_prefix}.test"}
        async with AIOKafkaProducer(**options) as producer:
            await producer.begin_transaction()
            for key, value in records:
                target = topic or settings.topics.picks("demo", "P1")
                await producer.send_and_wait(target, value, key=key)
            await (producer.abort_transaction() if abort else producer.commit_transaction())

    asyncio.run(send())


def read(settings, topic, until):
    """A topic's messages from its start, once `until` holds for them."""

    async def collect():
        messages = []
        async with asyncio.timeout(PATIENCE_SECONDS), Reader(settings, topic) as reader:
            while not until(messages):
                messages.append(json.loads((await reader.getone()).value or "null"))
        return messages

    return asyncio.run(collect())


@pytest.mark.long
def test_a_picker_works_an_order_of_the_real_service_across_a_restart(
    settings, start_worker, site_file
):
    start_worker(site_file).wait_ready()
    lines = [{"sku": "S000", "quantity": 2}, {"sku": "S001", "quantity": 2}]
    order = json.dumps({"order_id": "A-1", "lines": lines}).encode()
    with Screen(command(settings)) as screen:
        screen.shows("Nothing to pick")
        publish(settings, (None, order), topic=settings.topics.orders)
        screen.shows("2 to pick")
        screen.press("\r", then="Confirmed 2 of 2")
        assert screen.quit() == 0
    picks = settings.topics.picks("demo", "P1")
    read(settings, picks, until=lambda seen: seen and seen[-1]["state"] == "done")

    with Screen(command(settings)) as screen:
        screen.shows("1 to pick")
        screen.press("s", then="How many of the 2")
        screen.press("1\r", then="Nothing to pick")
        assert screen.quit("\x03") == 0
    *_, status = read(settings, settings.topics.status, until=_has_ended)
    assert (status["state"], [line["quantity"] for line in status["unplanned"]]) == ("short", [1])


def _has_ended(statuses):
    return statuses and statuses[-1]["state"] not in ("accepted", "released")


def test_keys_reach_the_floor_topic_while_the_list_moves(floor):
    publish(floor, record("a", start=30, sku="[red]\x1b[2J<b>"), record("b", start=60))
    with Screen(command(floor)) as screen:
        screen.shows(r"Take  12 x [red]\x1b[2J<b>")
        screen.press("\x1b[B", then="Take  12 x sku-b")
        publish(floor, record("earlier"))
        screen.shows("3 to pick")
        screen.press("\r", then="Take  12 x sku-earlier")
        screen.press("b", then="ON A BREAK")
        screen.process.send("r")
        wait_until(lambda: "ON A BREAK" not in screen.text())
        assert screen.quit() == 0
    status = {"type": "picker_status", "site": "demo", "picker": "P1"}
    assert read(floor, floor.topics.floor, until=lambda seen: len(seen) == 3) == [
        {"type": "pick_confirmed", "site": "demo", "instruction_id": "b", "quantity": 12},
        status | {"available": False, "nothing_in_hand": True},
        status | {"available": True},
    ]


def test_a_scanner_chooses_and_confirms_and_is_never_taken_for_keys(floor):
    publish(
        floor,
        record("a", start=10, location="A-1"),
        record("b", start=20, location="bq", tote_id="T-7", name="Red mug"),
        record("c", start=30, location="C-3", barcodes=[EAN]),
        record("d", start=40, location="D-4"),
    )
    with Screen(command(floor)) as screen:
        screen.shows("4 to pick")
        wrong = ["q\r", "b\r\n", "c\t", "s3\r", "77\n", "\x02cr\x03", "\x1b[200~qc\x1b[201~"]
        for scan, code in zip(wrong, ["q", "b", "c", "s3", "77", "cr", "qc"], strict=True):
            screen.press(scan, then=f"WRONG CODE: {code}. Nothing was booked")
        screen.press("T-7\r\n", then="Take  12 x sku-b  Red mug")
        assert screen.bells == len(wrong)
        for character in "bq\r":  # a slow scanner
            time.sleep(0.05)
            screen.process.send(character)
        screen.shows("Reporting 12 of 12 sku-b")
        screen.press("A-1", then="A-1 is right. Press Enter")
        screen.press("\r", then="Reporting 12 of 12 sku-a")
        screen.press(f"]C110LOT\x1d010{EAN}\t", then="Reporting 12 of 12 sku-c")
        screen.press("u", then="You reported 12")
        screen.press("9\r", then="Reporting 9 of 12 sku-c")
        assert screen.quit() == 0
    reports = read(floor, floor.topics.floor, until=lambda seen: len(seen) == 6)
    assert [tuple(each.values()) for each in reports] == [
        ("pick_started", "demo", "b"),
        ("pick_confirmed", "demo", "b", 12, "bq"),
        ("pick_started", "demo", "a"),
        ("pick_confirmed", "demo", "a", 12, "A-1"),
        ("pick_confirmed", "demo", "c", 12, "sku-c"),
        ("pick_confirmed", "demo", "c", 9),
    ]


@pytest.mark.long
def test_a_rejection_by_the_service_and_the_tote_of_a_colleague_are_named(
    settings, start_worker, site_file
):
    start_worker(site_file).wait_ready()
    publish(settings, record("x"))
    theirs = record("b", picker="P2", tote_id="T-2")
    publish(settings, theirs, topic=settings.topics.picks("demo", "P2"))
    with Screen(command(settings)) as screen:
        screen.shows("1 to pick")
        wait_until(lambda: screen.process.send("T-2\r") and "T-2 is for P2" in screen.text())
        screen.press("B1-000\r", then="NOT BOOKED")
        screen.shows("No instruction 'x'")
        screen.shows("1 to pick")
        assert screen.quit() == 0


def test_a_terminal_whose_clock_is_two_hours_ahead_delivers_and_says_so(apache_kafka, settings):
    create_topics(settings, picker="j.smith")
    ahead = "import time; now = time.time; time.time = lambda: now() + 7200"
    program = [sys.executable, "-c", f"{ahead}; from opp_stream.cli.main import main; main()"]
    done = piped(settings, "break\n", picker="j.smith", program=program)
    assert (done.returncode, "clock is wrong" in done.stderr) == (0, True)
    (report,) = read(settings, settings.topics.floor, until=bool)
    assert (report["picker"], report["available"]) == ("j.smith", False)


def test_a_report_that_kafka_will_never_take_ends_the_terminal_with_the_cause(
    apache_kafka, settings
):
    create_topics(settings, floor_config={"max.message.bytes": "100"})
    with Screen(command(settings)) as screen:
        screen.shows("Nothing to pick")
        assert screen.quit("b") == 1
        assert "MessageSizeTooLarge" in screen.text()
        assert '"picker_status"' in screen.text()


def test_the_list_is_rebuilt_from_committed_records_alone(apache_kafka, floor):
    finished = [record(f"old{n}", revision=2, state="done") for n in range(30)]
    publish(floor, *(record(f"old{n}") for n in range(30)), record("gone"), record("kept"))
    publish(floor, record("aborted"), record("kept", revision=2, state="done"), abort=True)
    publish(floor, *finished, (b"gone", None))
    # A commit is acknowledged a moment before its marker makes it readable.
    read(floor, floor.topics.picks("demo", "P1"), until=lambda seen: None in seen)
    assert piped(floor).stdout.splitlines() == [
        "P1 at demo: 1 to pick",
        "kept\t2026-03-02T08:00:00+00:00\tB1-000\t12\tsku-kept\tbox-kept\torder-kept",
    ]


def test_a_topic_that_was_created_with_several_partitions_is_read_whole(settings):
    publish(create_topics(settings, partitions=3), *(record(f"i{n}") for n in range(12)))
    read(settings, settings.topics.picks("demo", "P1"), until=lambda seen: len(seen) == 12)
    assert piped(settings).stdout.startswith("P1 at demo: 12 to pick")


def test_a_script_names_the_picks_it_reports(floor):
    publish(floor, record("a"), record("b"))
    read(floor, floor.topics.picks("demo", "P1"), until=lambda seen: len(seen) == 2)
    done = piped(floor, "confirm b\nconfirm\nconfirm x\nshort a 13\nshort a 4\n")
    reports = read(floor, floor.topics.floor, until=lambda seen: len(seen) == 2)
    assert [(each["instruction_id"], each["quantity"]) for each in reports] == [("b", 12), ("a", 4)]
    assert done.returncode == 2
    assert done.stderr.splitlines() == [
        "confirm: the commands are start ID, confirm ID, short ID QUANTITY, break, return, quit",
        "confirm x: P1 has no such instruction",
        "short a 13: the quantity must be from 0 to 12",
    ]


def test_an_unknown_picker_is_named_with_the_nearest_known_one(floor):
    done = piped(floor, picker="p1")
    topic = floor.topics.picks("demo", "p1")
    assert done.returncode == 2
    assert done.stderr == f"error: there is no topic {topic}; did you mean 'demo P1'?\n"


def test_an_unreachable_broker_gets_one_line():
    address = f"127.0.0.1:{free_port()}"
    done = piped(Settings(brokers=address))
    (line,) = done.stderr.splitlines()
    assert (done.returncode, address in line) == (1, True)


def test_a_lost_broker_is_shown_and_no_report_is_dropped_in_silence():
    with embedded_broker() as address:
        settings = create_topics(Settings(brokers=address))
        publish(settings, record("a"))
        screen = Screen(command(settings))
        screen.shows("1 to pick")
    with screen:
        screen.press("\r", then="Reports waiting to be sent: 1")
        assert screen.quit() == 1
        assert "1 report may not have reached Kafka" in screen.text()
