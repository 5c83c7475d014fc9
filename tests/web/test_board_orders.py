"""Finding orders on the board and finishing what it shows, in Chromium, with a real planner."""

import re
from datetime import timedelta

import pytest
from playwright.async_api import expect

from opp_stream.domain.inputs import Cancel, Order, PickConfirmed, PickerStatus
from opp_stream.web.board import orders
from tests.monitor.samples import MARKUP, START, small_site
from tests.monitor.shift import order
from tests.web.boards import SIGNED_IN, button, confirm, figure, search, shows, status
from tests.web.rig import Floor, bearer

pytestmark = pytest.mark.asyncio(loop_scope="module")

COUNTED = [{"id": f"L{n}", "sku": f"S00{n}", "buffer": f"B{n}", "quantity": 9} for n in (1, 2)]


def open_picks(floor, order_id="A"):
    picks = floor.planner("demo").find(order_id).instructions
    return [pick for pick in picks if pick.state == "open"]


def confirm_pick(floor, pick, quantity=1):
    floor.send(PickConfirmed(instruction_id=pick.instruction_id, quantity=quantity), then_wait=5)


def half_picked():
    floor = Floor(small_site(locations=COUNTED, tracking={"stuck_seconds": 60}))
    floor.send(order("A", "S001", "S002"), then_wait=45)
    confirm_pick(floor, open_picks(floor)[0])
    return floor


async def done(page):
    await confirm(page)
    await expect(page.locator("#toast p").last).to_contain_text("Done")


@pytest.mark.parametrize("name", ["Pick what is missing", "Pick again"])
async def test_a_short_order_is_picked_after_a_count(open_board, name):
    floor = Floor(small_site(locations=COUNTED))
    floor.send(order("A", "S001"), then_wait=45)
    confirm_pick(floor, open_picks(floor)[0], quantity=0)
    floor.wait(60)
    assert status(floor, "A").state == "short"
    page = await open_board(floor, f"?order=A{SIGNED_IN}")
    await button(page.locator("#stock"), "Count").click()
    await page.keyboard.type("30")
    await done(page)
    await shows(page, "#toast", "Orders are short of it")
    await button(page, name).click()
    await done(page)
    floor.wait(45)
    confirm_pick(floor, open_picks(floor)[0])
    await shows(page, "#order header", "completed")
    await figure(page, "short").to_have_text("0")


async def test_an_order_is_held_with_a_reason_and_resumed(open_board):
    floor = Floor(small_site())
    line = {"sku": "S000", "quantity": 1, "line_id": "pos-70"}
    soon = START + timedelta(seconds=30)
    floor.send(Order(order_id="A", lines=[line], attributes={"carrier": MARKUP}, not_before=soon))
    page = await open_board(floor, f"?order=A{SIGNED_IN}")
    await shows(page, "#order", f"carrier {MARKUP}")
    await button(page, "Hold").click()
    await page.get_by_label("Reason").fill(f"Call {MARKUP}")
    await done(page)
    floor.wait(60)
    await figure(page, "on_hold").to_have_text("1")
    await shows(page, "#attention", f"Call {MARKUP}")
    assert open_picks(floor) == []
    await button(page, "Resume order").click()
    await done(page)
    floor.wait(60)
    await shows(page, "#order tbody", "1 (pos-70)")
    await expect(page.locator("main :is(img, .pairs b)")).to_have_count(0)


async def test_a_cancelled_orders_units_are_put_back_on_the_shelf_that_is_named(open_board):
    floor = half_picked()
    floor.send(Cancel(order_id="A"))
    page = await open_board(floor, SIGNED_IN)
    await figure(page, "put_back").to_have_text("1")
    await page.locator("#attention .item").click()
    await shows(page, "#order .unfilled", re.compile("1 . S001 from container .* back on L1"))
    await button(page.locator("#order"), "Put back").click()
    await done(page)
    await figure(page, "put_back").to_have_text("0")
    assert floor.planner("demo").stock()["L1", "S001"] == 9


@pytest.mark.parametrize(
    ("answer", "skus"), [("are lost", ["S001", "S002"]), ("are at hand", ["S002"])]
)
async def test_clearing_a_container_asks_where_its_goods_are(open_board, answer, skus):
    floor = half_picked()
    floor.wait(200)
    page = await open_board(floor, f"?order=A{SIGNED_IN}")
    await button(page, "Clear container").click()
    await page.locator("dialog .primary").click()
    assert floor.sent == []
    await page.get_by_label(answer).check()
    await done(page)
    floor.wait(5)
    assert sorted(pick.sku for pick in open_picks(floor)) == skus
    if answer == "are at hand":
        await shows(page, "#toast", "join them with the next tote of A")
        await shows(page, "#order .unfilled", status(floor, "A").notes[-1])


async def test_a_move_does_not_end_a_break_that_began_meanwhile(open_board):
    floor = Floor(small_site())
    page = await open_board(floor, SIGNED_IN)
    await button(page.locator("#loads [data-key=P2]"), "Move").click()
    floor.send(PickerStatus(picker="P2", available=False), then_wait=5)
    await page.get_by_label("B1").check()
    await done(page)
    picker = floor.planner("demo").picker_list("P2").picker
    assert (picker.available, picker.buffers) == (False, ("B1", "B2"))


async def test_an_action_waits_for_its_own_result_and_takes_no_others(open_board):
    floor = Floor(small_site())
    page = await open_board(floor, SIGNED_IN)
    floor.unread = []
    await button(page, "Break").first.click()
    await confirm(page)
    floor.deliver(b'{"order_id": "B", "lines": []}')
    await figure(page, "rejected").to_have_text("1")
    await page.reload()
    await shows(page, "#toast", "Sent: start the break of P1")
    floor.catch_up()
    await shows(page, "#toast", "Done: start the break of P1")
    await expect(page.locator("#toast.alarm")).to_have_count(0)


async def test_every_rejected_order_is_found_by_its_id(open_board):
    floor = Floor(small_site())
    for number in range(30):
        floor.deliver(b'{"order_id": "K-%d", "lines": []}' % number)
    floor.send(order("K-0", "S000"), order("fine", "S000"))
    page = await open_board(floor)
    good, bad = order("H-1", "S000").as_message(), {"order_id": "H-2"}
    await page.request.post(f"{page.url}api/v1/messages", data=[good, bad], headers=bearer())
    await shows(page, "#rejected", "K-29, K-28")
    causes = {
        "k-0": "at least one",
        "h-1": "in one list with a bad message",
        "H-2": "Invalid lines",
    }
    for typed, cause in causes.items():
        await search(page, typed)
        await shows(page, "#order h2", typed.upper())
        await shows(page, "#order .rejections", cause)
    await button(page, "Their orders").click()
    await expect(page.locator("#orders .link")).to_have_count(32)


async def test_search_takes_any_case_or_a_part_and_back_closes_the_order(open_board):
    floor = Floor(small_site())
    floor.send(*(order(name, "S000") for name in ("A-1009", "A-101", "A-1010")))
    page = await open_board(floor)
    card = page.locator("#order")
    for typed, meant in (("a-1009", "A-1009"), ("1009", "A-1009"), ("a-101", "A-101")):
        await search(page, typed)
        await expect(card.locator("h2")).to_have_text(f"Order {meant}")
        await page.go_back()
        await expect(card).to_be_hidden()
    await search(page, "101")
    await expect(card.locator(".link")).to_have_text(["A-101", "A-1010"])


async def test_late_containers_are_coloured_however_long_the_list_is(open_board, monkeypatch):
    monkeypatch.setattr(orders, "MAX_ATTENTION", 2)
    floor = Floor(small_site())
    floor.send(PickerStatus(picker="P2", available=False))
    floor.send(*(order(f"W{n}", "S002") for n in range(5)))
    floor.send(*(order(f"L{n}", "S000", due_at=START) for n in range(3)), then_wait=20)
    page = await open_board(floor)
    await expect(page.locator("#attention .tag")).to_have_text(["waiting", "late"])
    await expect(page.locator(".container.late").first).to_be_visible()
    await expect(page.locator(".container:not(.late), .pick:not(.late)")).to_have_count(0)


async def test_an_order_has_one_expected_time_which_is_never_past(open_board):
    floor = Floor(small_site())
    floor.send(*(order(f"A{n}", "S000", "S002") for n in range(12)), then_wait=5)
    page = await open_board(floor, "?order=A11")
    expected = f"{status(floor, 'A11').expected_at:%H:%M}"
    await shows(page, "#order header", f"last pick {expected}")
    await expect(page.locator("#order [data-label=Picked]")).to_have_text([f"by {expected}"] * 2)
    await shows(page, "#orders [data-key=A11]", expected)
    later = floor.now() + 36_000  # The planner has not revised anything since.
    floor.now = lambda: later
    await shows(page, "#order header", f"last pick {START + timedelta(minutes=61):%H:%M}")


@pytest.mark.parametrize("width", [390, 1280])
async def test_twenty_buffers_have_a_belt_and_nothing_is_cut_off(open_board, width):
    names = [f"Frozen aisle {n}" for n in range(1, 21)]
    site = small_site(
        conveyor={"loop_seconds": 220},
        buffers=[{"id": name, "travel_seconds": 10 * n} for n, name in enumerate(names, 1)],
        pickers=[{"id": f"Anna Kowalska {n}", "buffers": [name]} for n, name in enumerate(names)],
        locations=[{"id": "L", "sku": "S", "buffer": names[-1]}],
    )
    floor = Floor(site)
    floor.send(order("A", "S"), then_wait=37)
    page = await open_board(floor, f"?order=A{SIGNED_IN}")
    await page.set_viewport_size({"width": width, "height": 900})
    await shows(page, "#order .places", "on the belt between Frozen aisle 3 and Frozen aisle 4")
    await expect(page.locator("[data-key=riding] .container")).to_be_visible()
    await expect(page.locator(".station .name")).to_have_text(names)
    for column in ("Buffer", "Container"):
        await expect(page.locator(f"#order [data-label={column}]")).to_be_visible()
    await expect(button(page, "Move")).to_have_count(20)
    too_wide = "all => all.filter((each) => each.scrollWidth > each.clientWidth).map((e) => e.id)"
    assert await page.locator("html, .scroll, .drawing").evaluate_all(too_wide) == []
