"""What a person does on the board."""

from playwright.async_api import expect

from tests.web.rig import TOKENS

SIGNED_IN = TOKENS.link("supervisor", "demo").removeprefix("/")
DARK_MODULES = """
(path, rows) => rows.map((row, y) =>
  row.map((_, x) => Number(path.isPointInStroke(new DOMPoint(x + 0.5, y + 0.5)))))
"""


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def figure(page, name):
    return expect(page.locator(f"#tile-{name} .figure"))


def shows(page, selector, text):
    return expect(page.locator(selector)).to_contain_text(text)


async def confirm(page):
    await page.locator("dialog .primary").click()
    await expect(page.locator("dialog")).to_be_hidden()


async def sign_in(page, token):
    await page.get_by_label("Token").fill(token)
    await page.keyboard.press("Enter")


async def search(page, text):
    await page.get_by_label("Order id").fill(text)
    await page.keyboard.press("Enter")


def status(floor, order_id):
    return floor.planner("demo").find(order_id).status
