"""The three pages and the API behind nginx, configured as the manual says: TLS and a prefix."""

import asyncio
import base64
import hashlib
import os
import re
import ssl
import subprocess
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

import pytest
import pytest_asyncio
import segno
from aiohttp import ClientSession
from playwright.async_api import async_playwright, expect
from yarl import URL

from opp_stream.processes import die_with_parent, free_port, is_listening
from tests.kafka.worker import PATIENCE_SECONDS, wait_until
from tests.monitor.samples import small_site
from tests.monitor.shift import order
from tests.monitor.tools import require
from tests.web.boards import DARK_MODULES, button, confirm, search, shows, sign_in
from tests.web.conftest import FLAGS
from tests.web.rig import API_TOKEN, Floor, bearer
from tests.web.stations import Server

pytestmark = pytest.mark.asyncio(loop_scope="module")

MANUAL = (Path(__file__).parents[2] / "docs/deployment.md").read_text()
ORDER_ID = "2026//7 100%?#../Łódź"
IS_STORED = """
async () => navigator.serviceWorker.controller !== null || (
  (await navigator.serviceWorker.getRegistration())?.active?.state === "activated" &&
  Boolean(await caches.match(location.href)))
"""


def openssl(*arguments):
    return subprocess.run([require("openssl"), *arguments], check=True, capture_output=True).stdout


def make_certificate(folder):
    subject = "-subj", "/CN=opp", "-addext", "subjectAltName=IP:127.0.0.1"
    files = "-keyout", folder / "key.pem", "-out", folder / "certificate.pem"
    openssl("req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "1", *subject, *files)


@contextmanager
def nginx(folder, worker_port):
    """The manual's configuration, but for its ports and files. Yields the pages' address."""
    port, config = free_port(), re.search("```nginx\n(.*?)```", MANUAL, re.DOTALL)[1]
    config = config.replace("listen 443", f"listen 127.0.0.1:{port}")
    config = config.replace(":6066;", f":{worker_port};").replace("/etc/ssl/opp", str(folder))
    kinds = "client_body", "proxy", "fastcgi", "uwsgi", "scgi"
    paths = "".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; events {{}}\n"
        f"http {{ access_log {folder}/access.log; {paths}\n{config}}}"
    )
    command = [require("nginx"), "-e", "stderr", "-c", folder / "nginx.conf"]
    with subprocess.Popen(command, preexec_fn=die_with_parent) as process:
        try:
            wait_until(lambda: process.poll() is not None or is_listening(port))
            yield f"https://127.0.0.1:{port}/opp/"
        finally:
            process.kill()


@pytest_asyncio.fixture(loop_scope="module")
async def proxied(tmp_path):
    """A worker's web side whose board needs a login. Its `home` is the address at the proxy."""
    server = Server(Floor(small_site()))
    server.floor.board_login = True
    make_certificate(tmp_path)
    await server.open()
    with nginx(tmp_path, server.port) as server.home:
        yield server
    await server.close()


@pytest_asyncio.fixture(loop_scope="module")
async def open_page(proxied, tmp_path):
    """Opens an address on a device of its own. Leaving the prefix, or a cookie, fails the test."""
    # A service worker needs a trusted certificate, which ignoring all errors does not give.
    key = openssl("pkey", "-in", tmp_path / "key.pem", "-pubout", "-outform", "der")
    digest = base64.b64encode(hashlib.sha256(key).digest()).decode()
    flags = [*FLAGS, "--no-proxy-server", f"--ignore-certificate-errors-spki-list={digest}"]
    faults = []

    async def open_page(address):
        page = await (await browser.new_context()).new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda sent: sent.url.startswith(proxied.home) or faults.append(sent))
        await page.goto(address)
        return page

    async with async_playwright() as playwright:
        options = {"args": flags, "chromium_sandbox": os.geteuid() != 0}
        browser = await playwright.chromium.launch(executable_path=require("chromium"), **options)
        async with browser:
            yield open_page
            faults += [cookie for each in browser.contexts for cookie in await each.cookies()]
    assert faults == []


async def link_for(board, holder):
    await button(board, "Sign in a device").click()
    await board.get_by_label("For", exact=False).select_option(label=holder)
    await button(board, "Make a link").click()
    link = await board.get_by_role("link", name="Open the link").get_attribute("href")
    modules = [list(row) for row in segno.make_qr(link).matrix]
    assert await board.locator("dialog svg path").evaluate(DARK_MODULES, modules) == modules
    await button(board, "Back").click()
    return link


async def until(condition):
    async with asyncio.timeout(PATIENCE_SECONDS):
        while not await condition():  # noqa: ASYNC110
            await asyncio.sleep(0.1)


async def test_the_pages_sign_in_act_and_outlast_an_outage(proxied, open_page, tmp_path):
    floor = proxied.floor
    floor.send(order(ORDER_ID, "S000"), then_wait=0.5)
    board = await open_page(proxied.home)
    await button(board, "Sign in").click()
    await sign_in(board, API_TOKEN)
    links = [await link_for(board, holder) for holder in ("Picker P1", "The depot")]
    pages = [link.partition("#")[0] for link in links]
    assert pages == [f"{proxied.home}picker", f"{proxied.home}depot"]
    picker, depot = [await open_page(link) for link in links]
    for station in (picker, depot):
        await shows(station, "body", ORDER_ID)
        await until(lambda page=station: page.evaluate(IS_STORED))

    await proxied.close()
    await shows(board, "#notices", "The worker does not answer")
    for station in (picker, depot):
        await station.reload()  # The proxy answers with its own error page.
        await shows(station, "body", "NO CONNECTION")
        await shows(station, "body", ORDER_ID)
    await button(picker, "Break").click()
    await proxied.open()
    await expect(button(board.locator("#loads [data-key=P1]"), "Resume")).to_be_visible()

    await search(board, "łódź")
    await button(board, "Cancel order").click()
    await confirm(board)
    await shows(board, "#toast", f"Done: cancel {ORDER_ID}")
    await button(board, "Lost device").click()
    await board.get_by_label("Whose").select_option(label="Picker P1")
    await button(board, "Withdraw the links").click()
    await shows(picker, "body", "The token was withdrawn")
    log = (tmp_path / "access.log").read_text()
    assert not any(secret in log for secret in (API_TOKEN, *(each[-20:] for each in links)))


async def test_the_api_takes_a_large_call_and_any_id_and_the_metrics_stay_inside(proxied, tmp_path):
    trusting = ssl.create_default_context(cafile=tmp_path / "certificate.pem")

    def call(method, path, **options):
        url = URL(proxied.home + path, encoded=True)
        return client.request(method, url, ssl=trusting, allow_redirects=False, **options)

    large = [order(ORDER_ID, "S000").as_message() | {"padding": "x" * 900_000}] * 2
    async with ClientSession(headers=bearer()) as client:
        assert (await call("POST", "api/v1/messages", json=large)).status == 202
        found = await call("GET", f"api/v1/sites/demo/orders/{quote(ORDER_ID, safe='')}")
        assert (await found.json())["status"]["order_id"] == ORDER_ID
        assert (await call("GET", "metrics")).status == 404
        async with client.get(proxied.home[:-1], ssl=trusting) as without_slash:
            assert str(without_slash.url) == proxied.home
