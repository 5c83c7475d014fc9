"""The demo in a pseudo-terminal, and its picker's page in Chromium."""

import re

import pytest
from playwright.async_api import expect

from tests.terminal.test_terminal import PROGRAM, Screen


@pytest.mark.asyncio(loop_scope="module")
@pytest.mark.long
async def test_the_user_plays_a_picker_while_the_addresses_stay_on_the_screen(browser):
    with Screen([*PROGRAM, "demo", "--seconds", "300", "--speed", "50"]) as screen:
        screen.shows("Starting the broker")
        screen.shows("orders done")
        address = re.search(r"http://\S+/picker", screen.text())[0]
        async with await browser.new_context() as context:
            page = await context.new_page()
            await page.goto(address)
            screen.shows("You are P1")

            async def scan_what_is_shown():
                await page.keyboard.type(await page.locator(".from strong").inner_text() + "\n")
                await expect(page.locator("#feedback.pending")).to_have_count(0)
                return await page.locator("#feedback").inner_text()

            async def confirm_a_pick():
                if "was for the pick before" not in (answer := await scan_what_is_shown()):
                    return answer
                await page.keyboard.type(await page.locator(".into strong").inner_text() + "\n")
                return await scan_what_is_shown()

            # The simulated P1 finishes the pick in hand, which may be the one shown.
            answers = (await confirm_a_pick() for _ in range(20))
            assert await anext(text async for text in answers if text.startswith("Confirmed"))
        screen.shows("  done  ")
        assert screen.text().startswith("Live board: http://127.0.0.1:")
