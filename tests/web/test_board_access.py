"""Signing in to the board and out of it, in headless Chromium."""

import pytest
from playwright.async_api import expect

from tests.monitor.samples import small_site
from tests.monitor.shift import order
from tests.web.boards import SIGNED_IN, button, figure, search, shows, sign_in
from tests.web.rig import API_TOKEN, TOKENS, Floor, bearer

pytestmark = pytest.mark.asyncio(loop_scope="module")


@pytest.fixture
def floor():
    floor = Floor(small_site(), small_site(site="dc2"))
    floor.send(order("A", "S000"), then_wait=5)
    return floor


def home(page):
    return page.url.partition("?")[0]


async def test_signing_out_reaches_a_second_tab_and_its_open_dialog(open_board, floor):
    first = await open_board(floor, SIGNED_IN)
    second = await first.context.new_page()
    await second.goto(f"{home(first)}?order=A")
    await button(second, "Cancel order").click()
    await button(first, "Sign out").click()
    await expect(second.locator("dialog")).to_be_hidden()
    await expect(second.locator(".act:visible")).to_have_count(0)
    assert floor.sent == []
    await second.goto(home(first) + SIGNED_IN)  # A link is not used up by signing out.
    await expect(button(first, "Sign out")).to_be_visible()


@pytest.mark.parametrize("holder", [("picker", "demo", "P1"), ("depot", "demo")])
async def test_signing_out_of_a_station_reaches_its_second_tab(open_board, floor, holder):
    first = await open_board(floor, TOKENS.link(*holder).removeprefix("/"))
    second = await first.context.new_page()
    await second.goto(first.url.partition("#")[0])
    await expect(button(second, "Sign out")).to_be_visible()
    await button(first, "Sign out").click()
    await shows(second, "body", "sign-in link")


@pytest.mark.parametrize(
    ("token", "cause"),
    [
        (TOKENS.issue("supervisor", "demo", hours=-1), "The token expired on"),
        (TOKENS.issue("supervisor", "dc2"), "is for site dc2, not for demo"),
        (TOKENS.issue("depot", "demo"), "This is a depot's token"),
        (TOKENS.issue("supervisor", "demo")[:-3], "The token is wrong"),
    ],
    ids=["expired", "other site", "other role", "cut off"],
)
async def test_a_token_that_will_not_work_is_explained_at_once(open_board, floor, token, cause):
    page = await open_board(floor, f"?site=demo#token={token}", allowed="401")
    await shows(page, "#notices", cause)
    await expect(page.locator(".act:visible")).to_have_count(0)
    await button(page, "Sign in").click()
    await sign_in(page, token)
    await shows(page, "dialog", cause)


async def test_a_withdrawn_session_loses_its_buttons_unasked(open_board, floor):
    page = await open_board(floor, SIGNED_IN, allowed="401")
    await expect(button(page, "Sign out")).to_be_visible()
    holder = {"role": "supervisor", "site": "demo"}
    await page.request.post(f"{home(page)}api/v1/withdrawals", data=holder, headers=bearer())
    await shows(page, "#notices", "The token was withdrawn")
    await expect(page.locator(".act:visible")).to_have_count(0)


async def test_a_lost_handheld_is_signed_out_and_its_picker_gets_a_new_link(open_board, floor):
    lost, colleague = (TOKENS.issue("picker", "demo", picker) for picker in ("P1", "P2"))
    page = await open_board(floor, SIGNED_IN)
    await button(page, "Lost device").click()
    await page.get_by_label("Whose").select_option(label="Picker P1")
    await button(page, "Withdraw the links").click()
    link = await page.get_by_role("link", name="Open the link").get_attribute("href")
    answers = [
        await page.request.get(f"{home(page)}api/v1/session", headers=bearer(token))
        for token in (lost, colleague, link.partition("#token=")[2])
    ]
    assert [answer.status for answer in answers] == [401, 200, 200]


async def test_a_board_that_needs_a_login_shows_nothing_without_one(open_board, floor):
    floor.board_login = True
    page = await open_board(floor, allowed="401")
    await shows(page, "#notices", "Sign in to see the board")
    await expect(page.locator("#board")).to_be_hidden()
    await button(page, "Sign in").click()
    await sign_in(page, API_TOKEN)
    await figure(page, "open").to_have_text("1")
    await search(page, "a")
    await shows(page, "#order h2", "Order A")
    await button(page, "Sign out").click()
    await expect(page.locator("#board")).to_be_hidden()
