"""The depot's page in headless Chromium, on a real planner."""

import pytest
from playwright.async_api import expect

from opp_stream.domain.inputs import Cancel, ContainerSeen, ConveyorStatus, PickStarted
from tests.monitor.shift import order
from tests.terminal.scans import EAN
from tests.web.rig import TOKENS, Floor
from tests.web.stations import device_on, labelled_site, sent

pytestmark = pytest.mark.asyncio(loop_scope="module")

LINK = TOKENS.link("depot", "demo")


@pytest.fixture
def floor():
    """Order A is due at the depot, and B 8 s later."""
    conveyor = {"loop_seconds": 60, "release_gap_seconds": 8}
    floor = Floor(labelled_site(conveyor=conveyor, feedback="none"))
    floor.send(order("A", "S000"), then_wait=1)
    floor.send(order("B", "S002"), then_wait=1)
    return floor


def pick_of(floor, order_id):
    return [m for m in floor.messages if m.type == "pick" and m.order_id == order_id][-1]


async def test_a_scan_binds_the_tote_once_and_its_picker_hears_of_it(browser, floor):
    async with device_on(browser, floor, LINK) as device:
        await device.shows("LAUNCH NOW")
        assert await device.fits_its_screen()
        await device.scan("NOREAD", then="read no tote")
        floor.away = "Kafka takes nothing"
        await device.scan("]C0T-1", then="Reporting T-1 for order A")
        await device.page.reload()
        await expect(device.card).to_contain_text("Launch in")
        await device.scan("T-1", then="has just been scanned")
        floor.away = None
        await device.scan(pick_of(floor, "B").container_id, then="launched for order B")
        await device.scan("T-2", then="T-2 was not booked: no container was ready")
        assert await sent(floor, 2, "at", "container_id", "tote_id") == [
            ("depot", pick_of(floor, "A").container_id, "T-1"),
            ("depot", pick_of(floor, "B").container_id),
        ]
    assert pick_of(floor, "A").tote_id == "T-1"


async def test_nothing_is_launched_that_is_withdrawn_or_onto_a_stopped_belt(browser, floor):
    async with device_on(browser, floor, LINK) as device:
        await device.page.get_by_role("button", name="order B").click()
        floor.send(Cancel(order_id="B"))
        await device.shows("WITHDRAWN")
        await device.scan("T-1", then="is withdrawn. Do not launch it")
        await device.looks()
        await device.tap("OK, next")
        floor.send(ConveyorStatus(running=False))
        await device.shows("Wait for the belt")
        await device.scan("T-1", then="The belt is stopped")
        floor.send(ConveyorStatus(running=True))
        await device.looks()
        await device.tap("Launched without a scan")
        assert await sent(floor, 1, "container_id") == [(pick_of(floor, "A").container_id,)]


async def test_it_says_what_is_expected_next_and_refuses_a_tote_in_use(browser):
    floor = Floor(labelled_site(conveyor={"loop_seconds": 60, "release_gap_seconds": 30}))
    floor.send(order("A", "S000"), then_wait=1)
    box = pick_of(floor, "A").container_id
    floor.send(ContainerSeen(at="depot", container_id=box, tote_id="T-1"), order("B", "S002"))
    floor.wait(1)
    async with device_on(browser, floor, LINK) as device:
        await device.shows("The next container is expected in about 30 s")
        await expect(device.page.locator(".upcoming")).to_contain_text("order B")
        floor.wait(29)
        await device.shows("LAUNCH NOW")
        await device.scan("T-1", then="T-1 has been launched for order A. Nothing more")
        await device.scan("T-2", then="T-2 launched for order B")
        await device.scan("T-1", then="T-1 is still in use")
        assert await sent(floor, 1, "tote_id") == [("T-2",)]


def waiting_floor(launch="scan", **fields):
    """Orders A and B are due at the depot."""
    floor = Floor(labelled_site(conveyor={"loop_seconds": 60, "launch": launch}, **fields))
    floor.send(order("A", "S000"), then_wait=1)
    floor.send(order("B", "S002"), then_wait=5)
    return floor


@pytest.mark.parametrize("launch", ["scan", "timed"])
async def test_a_container_stays_until_it_is_launched_though_its_pick_is_started(browser, launch):
    floor = waiting_floor(launch)
    floor.send(PickStarted(instruction_id=pick_of(floor, "A").instruction_id), then_wait=20)
    async with device_on(browser, floor, LINK) as device:
        await device.shows("2 to launch")
        assert ("late" in await device.card.inner_text()) == (launch == "timed")
        await device.scan("T-1", then="T-1 launched for order A")


async def test_a_picker_sees_what_has_not_left_and_a_launch_is_undone(browser):
    floor = waiting_floor()
    floor.wait(150)
    async with (
        device_on(browser, floor, LINK) as depot,
        device_on(browser, floor, TOKENS.link("picker", "demo", "P1")) as picker,
    ):
        await picker.shows("has not left the depot")
        assert "now" not in await picker.card.inner_text()
        await depot.shows("2 to launch")
        await depot.scan("T-1", then="T-1 launched for order A")
        await expect(picker.card).to_contain_text("T-1")
        await depot.tap("Undo", "It is off the belt: undo")
        await depot.shows("The launch of T-1 is undone")
        await picker.shows("has not left the depot")
        await depot.scan("T-1", then="T-1 launched for order A")


@pytest.mark.parametrize("launch", ["scan", "timed"])
async def test_the_container_shown_is_cancelled_after_its_time(browser, launch):
    floor = waiting_floor(launch)
    label = pick_of(floor, "A").container_id
    async with device_on(browser, floor, LINK) as device:
        await device.shows("LAUNCH NOW")
        floor.send(Cancel(order_id="A"), then_wait=100)
        await device.shows("WITHDRAWN: do not launch")
        await device.looks()
        await device.tap("OK, next")
        await device.scan(label, then="of order A is withdrawn. Do not launch it")
    assert floor.sent == []


@pytest.mark.parametrize("launch", ["scan", "timed"])
async def test_a_launch_that_crosses_a_cancel_says_what_to_do_with_the_tote(browser, launch):
    floor = waiting_floor(launch)
    floor.unread = []
    async with device_on(browser, floor, LINK) as device:
        await device.shows("2 to launch")
        await device.scan("T-1", then="Reporting T-1 for order A")
        await device.looks(22)
        await device.scan("T-1", then="has just been scanned")
        await device.scan("T-2", then="Reporting T-2 for order B")
        await sent(floor, 2)
        floor.send(Cancel(order_id="A"), then_wait=200)
        floor.send(Cancel(order_id="B"))
        floor.catch_up()
        await device.shows("of order B is withdrawn. Take T-2 off the belt")
        await device.shows("of order A is withdrawn. Take T-1 off the belt")
        assert (await device.text()).count("off the belt") == 2
        codes = device.page.locator(".rejected .whole-code")
        assert set(
            await codes.evaluate_all("all => all.map((c) => c.getClientRects().length)")
        ) == {1}


async def test_what_is_no_tote_is_never_launched(browser):
    floor = waiting_floor()
    async with device_on(browser, floor, LINK) as device:
        await device.shows("2 to launch")
        await device.scan(f"http://worker{LINK}", then="the sign-in link of the depot")
        await device.scan("https://example.com/", then="That is a link")
        for code in (EAN, "L1"):
            await device.scan(code, then=f"NOT BOOKED: {code} for order A")
            await device.shows("2 to launch")
            await device.tap("OK")
        await expect(device.card).to_contain_text(pick_of(floor, "A").container_id)
        await device.scan(pick_of(floor, "A").container_id, then="launched for order A")
        await device.scan(pick_of(floor, "A").container_id, then="has been launched")
    assert [pick_of(floor, each).tote_id for each in "AB"] == [None, None]


async def test_the_site_says_what_a_tote_looks_like(browser):
    floor = waiting_floor(containers={"tote_pattern": r"T-\d+"})
    async with device_on(browser, floor, LINK) as device:
        await device.shows("2 to launch")
        await device.scan("T-1x", then="T-1x is not a tote's barcode")
        await device.scan("T-1", then="T-1 launched for order A")
