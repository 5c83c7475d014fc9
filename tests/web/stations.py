"""A handheld or a depot's screen: a browser with storage of its own, and a scanner."""

import asyncio
from contextlib import asynccontextmanager

from aiohttp.test_utils import TestServer
from playwright.async_api import expect

from opp_stream.processes import free_port
from tests.kafka.worker import PATIENCE_SECONDS
from tests.monitor.samples import small_site
from tests.terminal.scans import EAN

HANDHELD = {"width": 390, "height": 844}


def labelled_site(**fields):
    products = [{"sku": "S000", "name": "Red mug", "barcodes": [EAN]}]
    return small_site(**{"products": products} | fields)


class Device:
    def __init__(self, page):
        self.page = page
        self.card = page.locator(".card")

    async def scan(self, code, then, suffix="Enter"):
        await self.page.keyboard.type(code, delay=2)
        await self.page.keyboard.press(suffix)
        await self.shows(then)

    async def tap(self, *names):
        for name in names:
            await self.page.get_by_role("button", name=name, exact=True).click()

    async def shows(self, text):
        await expect(self.page.locator("body")).to_contain_text(text)

    async def text(self):
        return await self.page.locator("body").inner_text()

    async def shelf(self):
        return await self.page.locator(".from strong").inner_text()

    async def looks(self, seconds=2):
        """The page takes nothing for a pick that it has only just shown. Time passes here alone."""
        await self.page.evaluate("ms => window.elapsedMs += ms", seconds * 1000)

    async def fits_its_screen(self):
        return await self.page.evaluate("document.documentElement.scrollWidth <= innerWidth")


_STILL_CLOCK = "window.elapsedMs = 0; performance.now = () => window.elapsedMs;"


@asynccontextmanager
async def device_at(browser, home, link):
    """A script error or a request to another host fails the test."""
    faults = []
    async with await browser.new_context(viewport=HANDHELD) as context:
        await context.add_init_script(_STILL_CLOCK)
        page = await context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda line: "Failed to load" in line.text or faults.append(line.text))
        page.on("request", lambda request: request.url.startswith(home) or faults.append(request))
        await page.goto(home + link)
        yield Device(page)
    assert faults == []


class Server:
    """A floor's web side, which can go away and come back at the same address."""

    def __init__(self, floor):
        self.floor, self.port = floor, free_port()

    async def open(self):
        self._server = TestServer(self.floor.app(), port=self.port)
        await self._server.start_server()

    async def close(self):
        await self._server.close()


@asynccontextmanager
async def device_on(browser, floor, link):
    server = Server(floor)
    await server.open()
    try:
        async with device_at(browser, f"http://127.0.0.1:{server.port}", link) as device:
            device.server = server
            yield device
    finally:
        await server.close()


async def sent(floor, count, *fields):
    """Those fields of each message that the API has stored, once there are that many."""
    async with asyncio.timeout(PATIENCE_SECONDS):
        while len(floor.sent) < count:  # noqa: ASYNC110
            await asyncio.sleep(0.02)
    return [tuple(each[field] for field in fields if field in each) for each in floor.sent]
