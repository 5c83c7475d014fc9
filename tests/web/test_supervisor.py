"""What a signed-in supervisor does on the board, in headless Chromium, to a real planner."""

import time

import pytest
import segno
from aiohttp import web
from aiohttp.test_utils import TestServer
from playwright.async_api import expect

from opp_stream.domain.inputs import PickConfirmed
from tests.monitor.samples import small_site
from tests.monitor.shift import order
from tests.web.boards import DARK_MODULES, SIGNED_IN, button, confirm, sign_in, status
from tests.web.rig import API_TOKEN, TOKENS, Floor, bearer

pytestmark = pytest.mark.asyncio(loop_scope="module")


def busy_floor(**fields):
    buffers = [{"id": f"B{n}", "travel_seconds": 10 * n, "capacity": 1} for n in (1, 2)]
    floor = Floor(small_site(buffers=buffers, **fields))
    floor.send(*(order(f"A/{n}", "S000") for n in range(6)), then_wait=5)
    return floor


async def test_signing_in_shows_the_controls_and_keeps_no_api_token(open_board):
    page = await open_board(busy_floor(), allowed="401")
    await expect(page.locator("#loads tbody tr")).to_have_count(2)
    await expect(page.locator(".act:visible")).to_have_count(0)
    await button(page, "Sign in").click()
    await sign_in(page, "wrong")
    await expect(page.locator("dialog")).to_contain_text("The token is wrong")
    await sign_in(page, TOKENS.issue("picker", "demo", "P1"))
    await expect(page.locator("dialog")).to_contain_text("This is a picker's token")
    await sign_in(page, API_TOKEN)
    await expect(button(page, "Break")).to_have_count(2)
    assert API_TOKEN not in await page.evaluate("JSON.stringify(localStorage)")
    kept = await page.evaluate("localStorage['opp-stream.token.board']")
    grant = TOKENS.check(kept)
    assert (grant.role, await page.context.cookies()) == ("supervisor", [])
    assert grant.expires < time.time() + 13 * 3600
    await page.reload()
    async with page.expect_response("**/withdrawals"):
        await button(page, "Sign out").click()
    await expect(page.locator(".act:visible")).to_have_count(0)
    answer = await page.request.get(f"{page.url}api/v1/session", headers=bearer(kept))
    assert "withdrawn" in (await answer.json())["detail"]


async def test_an_order_is_rushed_and_another_cancelled(open_board):
    floor = busy_floor()
    page = await open_board(floor, SIGNED_IN)
    assert "token" not in page.url
    await button(page, "A/5").click()
    await button(page, "Rush").click()
    await confirm(page)
    await expect(page.locator("#order header")).to_contain_text("priority 1")
    await button(page, "A/4").click()
    await expect(page.locator("#order h2")).to_have_text("Order A/4")
    await button(page, "Cancel order").click()
    await page.keyboard.press("Enter")  # The safe answer has the focus.
    assert len(floor.sent) == 1
    await button(page, "Cancel order").click()
    await confirm(page)
    await expect(page.locator("#order .tag").first).to_have_text("cancelled")
    assert [(m["type"], m["order_id"]) for m in floor.sent] == [("rush", "A/5"), ("cancel", "A/4")]


async def test_a_picker_takes_a_break_returns_and_moves(open_board):
    floor = busy_floor()
    page = await open_board(floor, SIGNED_IN)
    row = page.locator("#loads [data-key=P2]")
    await button(row, "Break").click()
    await confirm(page)
    await expect(page.locator(".unstaffed .name")).to_have_text("B2")
    await button(row, "Resume").click()
    await confirm(page)
    await expect(button(row, "Break")).to_be_visible()
    await button(row, "Move").click()
    await page.get_by_label("B2").uncheck()
    await page.locator("dialog .primary").click()
    await expect(page.locator("dialog")).to_contain_text("Choose at least one buffer")
    await page.get_by_label("B1").check()
    await confirm(page)
    await expect(page.locator("[data-key='buffer B1'] .crew")).to_have_text("P1 P2")


async def test_a_count_refills_the_shelf_that_an_order_waits_for(open_board):
    locations = [{"id": "L0", "sku": "S000", "buffer": "B1", "quantity": 0}]
    floor = Floor(small_site(locations=locations, stock={"wait_seconds": 600}))
    floor.send(order("A", "S000"), then_wait=5)
    page = await open_board(floor, SIGNED_IN)
    await expect(page.locator("#unpickable")).to_contain_text("S000waits for stock")
    await expect(page.locator("#stock")).to_contain_text("0 on the shelf, 1 wanted")
    await button(page.locator("#stock"), "Count").click()
    await expect(page.locator("#dialog-title")).to_have_text("Count S000 at L0")
    await page.keyboard.type("50")
    await confirm(page)
    floor.wait(5)
    assert status(floor, "A").state == "released"
    await expect(page.locator("#stock")).to_have_text("No shelf needs a refill or a count.")


async def test_a_count_of_a_mistyped_location_is_not_passed_over(open_board):
    page = await open_board(busy_floor(), SIGNED_IN)
    await button(page, "Correct a count").click()
    await page.get_by_label("Location").fill("L77")
    await page.get_by_label("Units on the shelf").fill("3")
    await confirm(page)
    await expect(page.locator("#toast.alarm")).to_contain_text("L77")


async def test_a_stuck_container_is_cleared_and_its_pick_issued_again(open_board):
    floor = Floor(small_site(tracking={"stuck_seconds": 60}))
    floor.send(order("A", "S000"), then_wait=200)
    page = await open_board(floor, SIGNED_IN)
    await page.locator(".container.stuck").click()
    await page.get_by_role("button", name="Clear container").click()
    await confirm(page)
    floor.wait(5)
    picks = floor.planner("demo").find("A").instructions
    assert [pick.state for pick in picks] == ["withdrawn", "open"]
    assert picks[0].container_id != picks[1].container_id
    await expect(page.locator("#tile-stuck .figure")).to_have_text("0")


async def test_a_failed_action_says_why_and_its_retry_is_the_same_message(open_board):
    floor = busy_floor()
    page = await open_board(floor, SIGNED_IN, allowed="503")
    bodies = []
    page.on("request", lambda request: request.post_data and bodies.append(request.post_data))
    floor.away = "waiting for the broker"
    await button(page, "Break").first.click()
    await page.locator("dialog .primary").click()
    await expect(page.locator("dialog")).to_contain_text("waiting for the broker")
    floor.away = None
    await confirm(page)
    assert bodies[0] == bodies[1]
    assert floor.sent[0]["idempotency_key"]


async def test_a_device_gets_a_link_for_its_picker_alone(open_board):
    page = await open_board(busy_floor(), SIGNED_IN)
    await button(page, "Sign in a device").click()
    await page.get_by_label("For", exact=False).select_option(label="Picker P2")
    await button(page, "Make a link").click()
    link = await page.get_by_role("link", name="Open the link").get_attribute("href")
    modules = [list(row) for row in segno.make_qr(link).matrix]
    assert await page.locator("dialog svg path").evaluate(DARK_MODULES, modules) == modules
    address, token = link.split("#token=")
    grant = TOKENS.check(token)
    assert address == f"{page.url.split('?')[0]}picker"
    assert (grant.role, grant.site, grant.picker) == ("picker", "demo", "P2")


OTHER_PAGE = """
async ([board, body]) => {
  const url = `${board}api/v1/messages`;
  await fetch(url, {method: "POST", mode: "no-cors", credentials: "include", body});
  const frame = Object.assign(document.createElement("iframe"), {src: board});
  await new Promise((loaded) => Object.assign(document.body.appendChild(frame), {onload: loaded}));
  const headers = {Authorization: "Bearer any"};
  return fetch(url, {method: "POST", headers, body}).then(() => "answered", () => "blocked");
}
"""


async def test_another_page_cannot_act_through_a_signed_in_browser(open_board):
    async def blank(_):
        return web.Response(text="<body></body>", content_type="text/html")

    floor = busy_floor()
    board = await open_board(floor, SIGNED_IN)
    await expect(button(board, "Sign out")).to_be_visible()
    app = web.Application()
    app.router.add_get("/", blank)
    async with TestServer(app) as elsewhere:
        page = await board.context.new_page()
        await page.goto(str(elsewhere.make_url("/")))
        cancel = '{"type": "cancel", "order_id": "A/0"}'
        assert await page.evaluate(OTHER_PAGE, [board.url, cancel]) == "blocked"
        assert await page.frames[1].locator("#board").count() == 0
    assert floor.stored == []


async def test_picks_an_hour_follow_the_confirmations(open_board):
    floor = Floor(small_site())
    for number in range(20):
        floor.send(order(f"A{number}", "S000"), then_wait=45)
        [pick] = floor.planner("demo").find(f"A{number}").instructions
        floor.send(PickConfirmed(instruction_id=pick.instruction_id, quantity=1), then_wait=75)
    page = await open_board(floor)
    rates = page.locator("#loads td:nth-child(2)")
    await expect(rates).to_have_count(2)
    busy, idle = await rates.all_text_contents()
    assert (int(busy), idle) == (pytest.approx(30, abs=2), "\N{EN DASH}")
