"""The page's desk in the scenarios that the terminal passes too."""

from pathlib import Path

import pytest
import pytest_asyncio

from tests.terminal.scenarios import SCENARIOS, actions_of, check
from tests.web.rig import Floor
from tests.web.stations import device_on, labelled_site

PLAY = Path(__file__).with_name("play_scenario.js").read_text()


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def page(browser):
    async with device_on(browser, Floor(labelled_site()), "/picker") as device:
        yield device.page


@pytest.mark.asyncio(loop_scope="module")
@pytest.mark.parametrize("name", SCENARIOS)
async def test_scenario(page, name):
    check(name, await page.evaluate(PLAY, actions_of(name)))
