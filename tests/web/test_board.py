"""The board in headless Chromium, showing a real planner."""

import json
from dataclasses import replace
from itertools import pairwise

import pytest
from playwright.async_api import expect

from opp_stream.domain.inputs import Cancel, ConveyorStatus, PickConfirmed, PickerStatus
from opp_stream.simulation.generator import generate_orders, generate_site
from opp_stream.solver.solve import construct_wave
from tests.monitor.samples import MARKUP, START, small_site
from tests.monitor.shift import order
from tests.web.boards import figure, search
from tests.web.rig import Floor

pytestmark = pytest.mark.asyncio(loop_scope="module")


def queue_at_one_picker():
    """Six picks of 30 s, 45 s into the shift: one done, one under way, and some still tentative."""
    buffers = [{"id": f"B{n}", "travel_seconds": 10 * n, "capacity": 2} for n in (1, 2)]
    shift = Floor(small_site(feedback="none", buffers=buffers, timezone="Europe/Warsaw"))
    shift.send(*(order(f"A{n}", "S000") for n in range(6)), then_wait=45)
    return shift


async def test_done_frozen_and_tentative_picks_differ_and_lie_about_now(open_board):
    page = await open_board(queue_at_one_picker())
    await expect(page.locator("#clock time")).to_have_text("09:00:45")
    await expect(page.locator(".pick")).to_have_count(6)
    now = (await page.locator(".now path").bounding_box())["x"]
    states = ("done", "frozen", "tentative")
    bars = [page.locator(f".pick.{s} rect").first for s in states]
    assert len({await bar.evaluate("bar => getComputedStyle(bar).fill") for bar in bars}) == 3
    done, frozen, tentative = [await bar.bounding_box() for bar in bars]
    assert done["x"] + done["width"] < now < frozen["x"] + frozen["width"] < tentative["x"] + 2


async def test_bars_do_not_overlap_when_the_floor_is_ahead_of_the_plan(open_board):
    shift = Floor(small_site())
    shift.send(order("A", "S000", "S001", "S000"), then_wait=25)
    picks = {each.instruction_id: each for each in shift.messages if each.type == "pick"}
    for instruction_id in reversed(picks):
        shift.send(PickConfirmed(instruction_id=instruction_id, quantity=1), then_wait=12)
    page = await open_board(shift)
    await expect(page.locator(".pick.done")).to_have_count(3)
    boxes = [await bar.bounding_box() for bar in await page.locator(".pick rect").all()]
    overlaps = [left["x"] + left["width"] - right["x"] for left, right in pairwise(boxes)]
    assert max(overlaps) < 2  # Even the shortest pick is drawn wide enough to see.


async def test_the_loop_shows_a_container_in_its_buffer_and_then_on_its_way_out(open_board):
    shift = Floor(small_site(feedback="none"))
    shift.send(order("A", "S000"), then_wait=20)
    page = await open_board(shift)
    await expect(page.locator(".station .name")).to_have_text(["B1", "B2"])
    await expect(page.locator("[data-key='buffer B1'] .container")).to_have_count(1)
    shift.wait(25)
    await expect(page.locator("[data-key=riding] .container")).to_have_count(1)
    await expect(page.locator(".station .container")).to_have_count(0)


async def test_waves_and_what_limits_them_are_shown(open_board):
    shift = queue_at_one_picker()
    wave = next(message for message in shift.messages if message.type == "wave")
    page = await open_board(shift)
    cells = page.locator("#waves tbody tr").last.locator("td")
    await expect(cells.nth(3)).to_have_text(f"3 min {wave.makespan_seconds - 180:02.0f} s")
    await expect(cells.nth(5)).to_have_text("optimal")
    await expect(cells.nth(6)).to_have_text(f"{wave.solve_seconds:.2f} s")
    await expect(page.locator("#limit")).to_contain_text("P1")


async def test_orders_in_trouble_are_counted_and_listed_with_the_cause(open_board):
    shift = Floor(small_site(tracking={"stuck_seconds": 60}))
    shift.send(order("forgotten", "S000", due_at=START), order("unstocked", "POST"), then_wait=5)
    shift.send(PickerStatus(picker="P2", available=False), order("held", "S002"), then_wait=200)
    page = await open_board(shift)
    for name in ("late", "short", "stuck", "waiting"):
        await figure(page, name).to_have_text("1")
    causes = ["look for its container", "POST: unknown product", "no picker at B2"]
    await expect(page.locator("#attention .item")).to_contain_text(causes)
    await expect(page.locator(".unstaffed .name")).to_have_text("B2")
    await page.locator("#attention .item").first.click()
    await expect(page.locator("#order h2")).to_have_text("Order forgotten")


async def test_search_finds_an_order_and_marks_its_picks(open_board):
    page = await open_board(queue_at_one_picker())
    await search(page, "A5")
    await expect(page.locator("#order tbody tr")).to_contain_text(["S000"])
    await expect(page.locator(".pick.followed")).to_have_attribute("data-order", "A5")
    await search(page, "A6")
    await expect(page.locator("#order")).to_contain_text("no open or recent order")
    await page.get_by_role("button", name="Close").click()
    await expect(page.locator("#order")).to_be_hidden()


async def test_ids_and_product_codes_stay_text(open_board):
    buffers = [{"id": MARKUP, "travel_seconds": 0}]
    site = small_site(
        conveyor={"loop_seconds": 0},
        buffers=buffers,
        pickers=[{"id": "__proto__", "buffers": [MARKUP]}],
        locations=[{"id": MARKUP, "sku": MARKUP, "buffer": MARKUP}],
    )
    shift = Floor(site)
    shift.send(order(MARKUP, MARKUP, "<i>", due_at=START), then_wait=5)
    page = await open_board(shift)
    await search(page, MARKUP)
    await expect(page.locator("#order h2")).to_have_text(f"Order {MARKUP}")
    await expect(page.locator("#order tbody")).to_contain_text(MARKUP * 2)
    await expect(page.locator("#attention .item > .code")).to_have_text(MARKUP)
    await expect(page.locator("main :is(img, b, i)")).to_have_count(0)


async def test_a_site_of_another_worker_links_to_it(open_board):
    shift = Floor(small_site(), small_site(site="dc2"))
    del shift.planners["dc2"]
    shift.owners["dc2"] = "http://127.0.0.1:6067"
    page = await open_board(shift)
    await page.get_by_role("link", name="dc2").click()
    await expect(page.locator(".notice a")).to_have_attribute(
        "href", "http://127.0.0.1:6067/?site=dc2"
    )
    await expect(page.locator("#board")).to_be_hidden()


async def test_a_lost_worker_is_reported_until_it_answers_again(open_board):
    shift = queue_at_one_picker()
    page = await open_board(shift)
    await figure(page, "open").to_have_text("5")
    await page.context.set_offline(True)
    await expect(page.locator(".notice")).to_contain_text("The worker does not answer")
    await expect(page.locator(".notice")).to_contain_text("how things stood at 09:00:45")
    await figure(page, "open").to_have_text("5")
    shift.send(ConveyorStatus(running=False))
    await page.context.set_offline(False)
    await expect(page.locator(".notice")).to_contain_text("The conveyor has been stopped")


@pytest.mark.long
async def test_the_page_stays_small_with_a_thousand_late_orders(open_board):
    site = generate_site(1, limits=True)
    shift = Floor(site)
    orders = [each.model_copy(update={"due_at": START}) for each in generate_orders(site, 1000)]
    shift.send(*orders, then_wait=15)
    page = await open_board(shift)
    await figure(page, "open").to_have_text("1,000")
    assert await page.locator("*").count() < 3000
    await search(page, orders[-1].order_id)
    await expect(page.locator("#order .tag").first).to_be_visible()


async def test_the_search_box_stays_usable_on_a_phone(open_board):
    page = await open_board(Floor(small_site()))
    await expect(page.locator("#board")).to_be_visible()
    for width in range(320, 500, 20):
        await page.set_viewport_size({"width": width, "height": 800})
        assert (await page.locator("#query").bounding_box())["width"] >= 120


async def test_an_open_order_for_an_unknown_product_counts_as_short(open_board):
    floor = Floor(small_site())
    floor.send(*(order(f"A{n}", "S000", "POST") for n in range(5)), then_wait=5)
    for _ in range(2):
        floor.deliver(b'{"order_id": "B", "lines": []}')
    floor.cluster_warnings = ["The topic has 1 replica."]
    page = await open_board(floor)
    await figure(page, "short").to_have_text("5")
    await expect(page.locator("#unpickable")).to_contain_text(
        "5 \xd7 POSTunknown productfor A4, A3, A2 and 2 more"
    )
    await figure(page, "rejected").to_have_text("2")
    await expect(page.locator("#rejected .entry")).to_contain_text(["invalid B 2 times"])
    await expect(page.locator("#rejected .detail")).to_have_text(floor.letters[0].detail)
    await expect(page.locator(".notice")).to_contain_text("The topic has 1 replica.")


async def test_a_fallback_is_explained(open_board, monkeypatch):
    def fall_back(wave):
        return replace(construct_wave(wave), fallback=True)

    monkeypatch.setattr("tests.monitor.shift.construct_wave", fall_back)
    page = await open_board(queue_at_one_picker())
    await expect(page.locator(".notice")).to_contain_text("a simpler plan is in use")


async def test_the_order_list_is_filtered_by_state_figure_and_id(open_board):
    floor = Floor(small_site(feedback="none"))
    floor.send(order("done", "S000"), then_wait=100)
    floor.send(order("web-1", "S000", due_at=START), order("WEB-2", "S002"), order("shop", "S001"))
    floor.send(Cancel(order_id="shop"), then_wait=5)
    page = await open_board(floor)
    listed = expect(page.locator("#orders .link"))
    await listed.to_have_text(["web-1", "WEB-2"])
    await page.get_by_label("Which orders").select_option("all")
    await listed.to_have_count(4)
    await page.get_by_label("Id contains").fill("web-2")
    await listed.to_have_text(["WEB-2"])
    await page.locator("#tile-late").click()
    await listed.to_have_text(["web-1"])


async def test_a_buffer_is_never_drawn_fuller_than_it_can_be(open_board):
    buffers = [{"id": f"B{n}", "travel_seconds": 10 * n, "capacity": 2} for n in (1, 2)]
    floor = Floor(small_site(buffers=buffers))
    floor.send(order("A", "S000"), then_wait=12)
    planner = floor.planner("demo")
    view = planner.view(floor.now())
    five = [replace(view.containers[0], container_id=f"C{n}", stuck=n == 4) for n in range(5)]
    planner.view = lambda _: replace(view, containers=five)
    page = await open_board(floor)
    await expect(page.locator("[data-key='buffer B1'] .container")).to_have_count(2)
    await expect(page.locator("[data-key='buffer B1'] .stuck")).to_have_count(1)
    await expect(page.locator("[data-key=riding] .container")).to_have_count(3)


async def test_no_control_character_reaches_the_page_and_a_phone_needs_no_side_scroll(open_board):
    odd = "a\u202eb\u2067c\u200fd\ne" + "W" * 60
    site = small_site(
        buffers=[{"id": odd, "travel_seconds": 0}],
        pickers=[{"id": odd, "buffers": [odd]}],
        locations=[{"id": odd, "sku": odd, "buffer": odd, "quantity": 1}],
    )
    floor = Floor(site)
    floor.send(order(odd, odd, f"{odd}x", due_at=START), then_wait=5)
    floor.deliver(json.dumps({"order_id": odd, "lines": odd}).encode())
    page = await open_board(floor)
    await page.locator("#attention .item").click()
    await expect(page.locator("#order h2")).to_contain_text(r"a\u202eb\u2067c\u200fd\u000ae")
    text = await page.locator("body").text_content()
    assert not {"\u202e", "\u2067", "\u200f"} & set(text)
    assert "d\ne" not in text
    await page.set_viewport_size({"width": 390, "height": 800})
    assert await page.evaluate("document.documentElement.scrollWidth") == 390


async def test_there_is_no_sign_in_while_the_api_is_off(open_board):
    page = await open_board(Floor(small_site()), api_token=None)
    await figure(page, "open").to_have_text("0")
    await expect(page.locator("#account")).to_be_empty()
