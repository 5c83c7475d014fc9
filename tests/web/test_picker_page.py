"""The picker's page in headless Chromium, on a real planner, with a scanner as fast key presses."""

import re
import time
from dataclasses import replace

import pytest
from playwright.async_api import expect

from opp_stream.domain.inputs import Cancel, ContainerSeen, Order, PickerStatus
from tests.monitor.samples import MARKUP
from tests.monitor.shift import order
from tests.terminal.scans import CASES, EAN
from tests.web.rig import TOKENS, Floor
from tests.web.stations import device_on, labelled_site, sent

pytestmark = pytest.mark.asyncio(loop_scope="module")

LINK = TOKENS.link("picker", "demo", "P1")
PICKS = "**/pickers/P1/picks"


@pytest.fixture
def floor():
    """P1 has to pick 4 of S000 for order A, and then 4 of S001 for order B."""
    floor = Floor(labelled_site())
    for order_id, sku in [("A", "S000"), ("B", "S001")]:
        floor.send(Order(order_id=order_id, lines=[{"sku": sku, "quantity": 4}]), then_wait=4)
    floor.wait(30)
    return floor


def pick_of(floor, order_id):
    return [m for m in floor.messages if m.type == "pick" and m.order_id == order_id][-1]


async def test_a_scanner_chooses_and_confirms_and_a_wrong_code_books_nothing(browser, floor):
    box = pick_of(floor, "B").container_id
    floor.send(ContainerSeen(at="depot", container_id=box, tote_id="T-7"))
    async with device_on(browser, floor, LINK) as device:
        await expect(device.card).to_contain_text("Red mug")
        await device.page.get_by_role("button", name="Confirm 4").focus()
        for wrong in ["S001", "b q", MARKUP]:
            await device.scan(wrong, then=f"WRONG CODE: {wrong}. Nothing was booked")
        await device.page.keyboard.press("Enter")
        await device.scan("T-7", then="In hand", suffix="Tab")
        await device.scan(pick_of(floor, "B").location, then="Confirmed 4 of 4")
        await device.scan(pick_of(floor, "B").location, then="was for the pick before")
        await device.scan(f"]E0{EAN}", then="Nothing to pick")
        assert await sent(floor, 3, "type", "quantity", "location", "sku") == [
            ("pick_started",),
            ("pick_confirmed", 4, pick_of(floor, "B").location),
            ("pick_confirmed", 4, "S000"),
        ]
    assert [pick_of(floor, each).picked_quantity for each in "AB"] == [4, 4]


async def test_a_short_pick_its_correction_and_a_break_by_touch(browser, floor):
    async with device_on(browser, floor, LINK) as device:
        await device.shows("2 to pick")
        await device.looks()
        await device.tap("Short", "9", "Report")
        await device.shows("Give a number from 0 to 4")
        await device.scan(EAN, then="A scan is no answer")
        await device.tap("1", "Report", "Correct", "4", "Report", "Break")
        await device.shows("ON A BREAK")
        await device.tap("Back at work")
        reports = await sent(floor, 5, "quantity", "available")
    assert reports == [(), (1,), (4,), (False,), (True,)]
    assert pick_of(floor, "A").picked_quantity == 4


async def test_reports_outlive_a_lost_connection_and_a_reload_without_one(browser, floor):
    async with device_on(browser, floor, LINK) as device:
        page = device.page
        await device.shows("2 to pick")
        await page.evaluate("""async () => {
            await navigator.serviceWorker.ready;
            while (!(await caches.match("picker"))) await new Promise((r) => setTimeout(r, 20));
        }""")
        await device.server.close()
        await device.scan("S000", then="1 report kept")
        await page.reload()
        await device.shows("NO CONNECTION")
        await device.shows("1 to pick")
        await device.scan("S001", then="2 reports kept")
        await expect(page.get_by_role("button", name="Sign out")).to_be_disabled()
        await device.server.open()
        assert await sent(floor, 2, "sku") == [("S000",), ("S001",)]
        await expect(page.locator("#banners")).to_be_empty()


async def test_a_report_whose_answer_is_lost_is_sent_again_unchanged(browser, floor):
    async def lose_the_answer(route):
        await route.fetch()
        await route.abort()

    async with device_on(browser, floor, LINK) as device:
        await device.shows("2 to pick")
        await device.page.route("**/messages", lose_the_answer, times=1)
        await device.scan("S000", then="1 report kept")
        await device.page.reload()
        first, again, *_ = await sent(floor, 2, "idempotency_key", "occurred_at", "quantity")
        await device.shows("1 to pick")
    assert first == again
    assert [m.state for m in floor.messages if m.type == "pick"].count("done") == 1


async def test_a_broker_that_is_away_is_named_and_the_report_waits(browser, floor):
    floor.away = "Kafka takes nothing"
    async with device_on(browser, floor, LINK) as device:
        await device.shows("2 to pick")
        await device.scan("S000", then="1 report kept")
        await device.shows("Kafka takes nothing")
        floor.away = None
        assert await sent(floor, 1, "sku") == [("S000",)]


async def test_a_report_is_pending_until_the_planner_has_it(browser, floor):
    floor.unread = []
    async with device_on(browser, floor, LINK) as device:
        await device.shows("2 to pick")
        await device.scan("S000", then="Reporting 4 of 4")
        await device.tap("Break")
        await sent(floor, 2)
        await device.page.reload()
        await device.shows("Reporting your break")
        await device.shows("not booked yet")
        assert not re.search("Confirmed|ON A BREAK", await device.text())
        floor.catch_up()
        await device.shows("ON A BREAK")
        assert "not booked yet" not in await device.text()


async def test_a_report_that_an_earlier_release_sent_is_not_pending_for_ever(browser, floor):
    message = {"type": "picker_status", "picker": "P1", "available": False, "idempotency_key": "k"}
    report = {"owner": "P1 at demo", "number": 1, "message": message, "sentAt": time.time() * 1000}
    async with device_on(browser, floor, LINK) as device:
        store = "report => localStorage.setItem('opp-stream.report.k', JSON.stringify(report))"
        await device.page.evaluate(store, report)
        await device.page.wait_for_function("() => !localStorage.getItem('opp-stream.report.k')")
        await device.shows("2 to pick")
        assert "your break" not in await device.text()


async def test_a_rejected_report_is_shown_and_its_pick_comes_back(browser, floor):
    floor.unread = []
    async with device_on(browser, floor, LINK) as device:
        await device.shows("2 to pick")
        await device.scan("S000", then="1 to pick")
        await sent(floor, 1)
        (report,) = floor.unread
        floor.unread = [replace(report, value=report.value.replace(b"S000", b"S003"))]
        floor.catch_up()
        await device.shows("Red mug. Instruction")
        await device.shows("2 to pick")
        await device.tap("OK")
        assert not re.search("Confirmed|NOT BOOKED", await device.text())


async def test_a_site_without_feedback_keeps_a_confirmed_pick_off_the_list(browser):
    floor = Floor(labelled_site(feedback="none"))
    floor.send(order("A", "S000"), then_wait=15)
    async with device_on(browser, floor, LINK) as device:
        await device.shows("1 to pick")
        await device.scan("S000", then="Confirmed 1 of 1")
        await device.shows("Nothing to pick")


async def test_a_typed_quantity_is_reported_and_an_earlier_pick_is_corrected(browser, floor):
    async with device_on(browser, floor, LINK) as device:
        await device.shows("2 to pick")
        await device.looks()
        await device.tap("Short")
        await device.page.keyboard.type("0")
        await device.tap("Report")
        await device.shows("Short pick: 0 of 4")
        await device.scan("S001", then="Confirmed 4 of 4")
        await device.page.locator(".past", has_text="Red mug").get_by_role("button").click()
        await device.tap("4", "Report")
        await device.shows("Corrected to 4 of 4")
    assert floor.planner("demo").find("A").status.state == "completed"


async def test_an_order_that_is_lowered_with_its_pick_in_hand(browser, floor):
    async with device_on(browser, floor, LINK) as device:
        await device.shows("2 to pick")
        await device.scan(pick_of(floor, "A").container_id, then="In hand")
        await sent(floor, 1)
        floor.send(Order(order_id="A", lines=[{"sku": "S000", "quantity": 1}]))
        await device.shows("LOWERED from 4 to 1")
        await device.looks()
        await device.tap("Confirm 1")
        await device.shows("Confirmed 1 of 1")
    status = floor.planner("demo").find("A").status
    assert (status.state, status.picked) == ("completed", ())


@pytest.mark.parametrize(
    ("change", "text"),
    [
        (Cancel(order_id="A"), "but order A wants none. Leave the goods in"),
        (Order(order_id="A", lines=[{"sku": "S000", "quantity": 1}]), "but order A wants only 1"),
    ],
)
async def test_a_confirmation_that_crosses_a_change_is_not_green(browser, floor, change, text):
    floor.unread = []
    async with device_on(browser, floor, LINK) as device:
        await device.shows("2 to pick")
        await device.scan("S000", then="Reporting 4 of 4")
        floor.send(change)
        floor.catch_up()
        await expect(device.page.locator("#feedback.alarm")).to_contain_text(text)


async def test_a_break_between_two_lines_gives_the_rest_to_a_colleague_at_once(browser):
    floor = Floor(labelled_site(pickers=[{"id": p, "buffers": ["B1", "B2"]} for p in ("P1", "P2")]))
    floor.send(PickerStatus(picker="P2", available=False), order("A", "S000", "S001"), then_wait=5)
    floor.send(
        ContainerSeen(at="depot", container_id=pick_of(floor, "A").container_id, tote_id="T-1")
    )
    floor.wait(10)
    async with (
        device_on(browser, floor, LINK) as first,
        device_on(browser, floor, TOKENS.link("picker", "demo", "P2")) as second,
    ):
        await first.shows("2 to pick")
        await second.shows("ON A BREAK")
        await first.scan("T-1", then="In hand")
        await first.scan(await first.shelf(), then="Keep T-1 for its next pick")
        await second.scan("T-1", then="T-1 is for P1 (order A)")
        await second.tap("Back at work")
        await first.tap("Break", "Break")
        await first.shows("has gone to P2")
        await second.shows("1 to pick")
        await second.scan("T-1", then="In hand")
        await second.scan(await second.shelf(), then="Confirmed 1 of 1")
        await first.tap("Back at work")
        await expect(first.card).to_have_text("Nothing to pick.")
        await first.shows("has gone to P2")
    status = floor.planner("demo").find("A").status
    assert (status.state, status.picked) == ("completed", ())


async def test_a_withdrawn_pick_stays_until_the_picker_answers(browser, floor):
    async with device_on(browser, floor, LINK) as device:
        await device.shows("2 to pick")
        floor.send(Cancel(order_id="A"))
        await device.shows("of order A is cancelled. Return what you hold to L0")
        await device.scan("S000", then="Answer the question first")
        await device.looks()
        await device.tap("Some", "2", "Report")
        await expect(device.card).to_contain_text("S001")
        assert await sent(floor, 1, "quantity") == [(2,)]


async def test_the_page_follows_a_list_that_is_reordered_and_a_pick_handed_over(browser, floor):
    changes = []

    async def changed_list(route):
        answer = await (await route.fetch()).json()
        for change in changes:
            change(answer)
        await route.fulfill(json=answer)

    def hand_over(answer):
        answer["withdrawn"] = [answer["picks"].pop() | {"state": "withdrawn", "handed_to": "P2"}]

    async with device_on(browser, floor, LINK) as device:
        await device.shows("2 to pick")
        await device.page.route(PICKS, changed_list)
        changes.append(lambda answer: answer["picks"].reverse())
        await device.shows(f"{pick_of(floor, 'B').container_id} is expected first")
        await expect(device.card).to_contain_text("Red mug")
        changes.append(hand_over)
        await device.shows("Red mug of order A has gone to P2")
        await expect(device.card).to_contain_text("S001")
        await device.looks(20)
        await device.scan(EAN, then="How many have you yourself put into")
        await device.looks()
        await device.tap("None")
        await device.scan("S001", then="Confirmed")
        assert await sent(floor, 1, "sku") == [("S001",)]
        await device.page.unroute_all(behavior="ignoreErrors")


async def test_a_scanned_link_signs_in_and_long_ids_stay_text_on_a_small_screen(browser):
    floor = Floor(labelled_site(products=[{"sku": "S000", "name": MARKUP}]))
    floor.send(Order(order_id="W" * 200, lines=[{"sku": "S000", "quantity": 1}]), then_wait=5)
    async with device_on(browser, floor, "/picker") as device:
        await device.scan("S000", then="That is not a sign-in link")
        await device.scan(TOKENS.link("depot", "demo"), then="That link is for a depot's page")
        await device.scan(f"http://worker{LINK}", then="P1 at demo")
        await expect(device.card).to_contain_text(MARKUP)
        await device.scan(TOKENS.link("picker", "demo", "P2"), then="the sign-in link of P2")
        assert await device.fits_its_screen()
        read = """async (cases) => {
            const { matches } = await import("./board/static/station-codes.js");
            return cases.map(([scan, code]) => [scan, code, matches(scan, [code])]);
        }"""
        assert await device.page.evaluate(read, CASES) == [list(case) for case in CASES]
