"""The outlook and the floor's alarms: in the API, in the metrics and on the board."""

from datetime import timedelta

import pytest
from playwright.async_api import expect

from opp_stream.domain.inputs import ContainerSeen, Hold, PickConfirmed
from tests.monitor.samples import START, small_site
from tests.monitor.shift import order
from tests.web.boards import button, shows
from tests.web.rig import TOKENS, Floor, bearer

pytestmark = pytest.mark.asyncio(loop_scope="module")


def metric(floor, name, **labels):
    return floor.metrics.registry.get_sample_value(name, {"site": "demo", **labels})


def ask(page, token=None):
    headers = bearer(token) if token else bearer()
    return page.request.get(f"{page.url}api/v1/sites/demo/outlook", headers=headers)


async def test_a_silent_buffer_is_named_until_it_confirms(open_board):
    floor = Floor(small_site(tracking={"stuck_seconds": 60}))
    floor.send(*(order(f"A{n}", "S002") for n in range(6)), then_wait=400)
    page = await open_board(floor)
    await shows(page, "#notices", "Nothing is being confirmed at buffer B2 (P2)")
    await expect(page.locator(".station.silent .name")).to_have_text("B2")
    assert [metric(floor, "opp_silent_buffer", buffer=each) for each in ("B1", "B2")] == [0, 1]
    picks = floor.planner("demo").picker_list("P2").instructions
    floor.send(*(PickConfirmed(instruction_id=p.instruction_id, quantity=1) for p in picks))
    await expect(page.locator("#notices")).to_be_empty()


async def test_a_depot_that_is_away_is_one_alarm(open_board):
    floor = Floor(small_site(conveyor={"loop_seconds": 60, "launch": "scan"}))
    floor.send(*(order(f"A{n}", "S000") for n in range(9)), then_wait=1200)
    page = await open_board(floor)
    await expect(page.locator(".notice")).to_contain_text(["Nobody is launching containers"])
    await expect(page.locator(".notice, .tile.stuck")).to_have_count(1)
    assert (metric(floor, "opp_depot_away"), metric(floor, "opp_stuck_orders")) == (1, 0)
    ready = floor.planner("demo").depot_list(floor.now())[0].release
    floor.send(ContainerSeen(at="depot", container_id=ready.container_id))
    await expect(page.locator("#notices")).to_be_empty()


async def test_a_site_without_orders_has_an_empty_outlook_for_its_supervisor(open_board):
    page = await open_board(Floor(small_site()))
    await shows(page, "#trucks", "There are no open orders")
    outlook = await (await ask(page)).json()
    assert (outlook["type"], outlook["orders"], outlook["cutoffs"]) == ("outlook", 0, [])
    assert (await ask(page, TOKENS.issue("depot", "demo"))).status == 403


async def test_the_board_the_api_and_the_metrics_agree_on_the_truck_at_risk(open_board):
    """B2 has 20 minutes of picking for a truck that leaves in 10."""
    first, second, third = (START + timedelta(minutes=minutes) for minutes in (10, 60, 120))
    floor = Floor(small_site(feedback="none"))
    floor.send(
        *(order(f"A{n}", "S002", due_at=first) for n in range(40)),
        *(order(f"B{n}", "S000", due_at=second) for n in range(10)),
        Hold(order_id="C0"),
        *(order(f"C{n}", "S000", due_at=third) for n in range(2)),
        then_wait=70,
    )
    page = await open_board(floor)
    outlook = await (await ask(page)).json()
    published = [message for message in floor.messages if message.type == "outlook"][-1]
    assert outlook == published.model_dump(mode="json")
    late = outlook["cutoffs"][0]["late_orders"]
    assert late == pytest.approx(21, abs=3)

    await expect(page.locator("#verdict")).to_have_text("1 of 3 at risk")
    verdicts = [f"{late} will miss itHeld up by B2", "to spare", "1 on hold or waiting"]
    await expect(page.locator(".truck")).to_contain_text(verdicts)
    await expect(page.locator(".zones .at-risk .code")).to_have_text("B2")
    assert (metric(floor, "opp_cutoffs"), metric(floor, "opp_cutoffs_at_risk")) == (3, 1)
    assert metric(floor, "opp_at_risk_orders", buffer="B2") == late
    assert metric(floor, "opp_cutoff_slack_seconds") == pytest.approx(-630, abs=90)
    assert metric(floor, "opp_buffer_work_seconds", buffer="B2") == pytest.approx(1150, abs=60)
    assert metric(floor, "opp_on_hold_orders") == 1

    await page.locator(".truck").first.click()
    await expect(page.locator("#orders .link")).to_have_count(late)
    await page.locator(".truck").last.click()
    await expect(page.locator("#orders .link")).to_have_text(["C1", "C0"])
    await button(page, "Due 10:00 \N{MULTIPLICATION SIGN}").click()
    await shows(page, "#orders", "A39")

    floor.wait(600)
    await expect(page.locator("#verdict")).to_have_text("1 missed")
    assert metric(floor, "opp_cutoffs_at_risk") == 0
