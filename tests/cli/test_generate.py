from pathlib import Path

import pytest

from opp_stream.files.orders import read_orders
from opp_stream.files.sites import read_site
from opp_stream.simulation.days import DAYS
from opp_stream.simulation.generator import DueTimes, OrderMix, generate_orders, generate_site


def test_without_arguments_it_writes_a_commented_site_and_orders(cli):
    cli("generate")
    assert "# one full lap" in Path("site.yaml").read_text()
    assert len(read_orders("orders.jsonl", read_site("site.yaml"))) == 100


def test_the_files_hold_what_the_options_ask_for(cli):
    cli(
        "generate a/b --layout 3 --no-limits --orders 7 --load 0.9 --due --no-pick-seconds --seed 4"
    )
    site = generate_site(3, seed=4, name="demo", stock_wait_seconds=14_400)
    orders = generate_orders(
        site, 7, OrderMix(load=0.9, due=DueTimes(), pick_seconds=False), seed=4
    )
    assert read_site("a/b/site.yaml") == site
    assert read_orders("a/b/orders.jsonl", site) == [
        order.model_copy(update={"site": "demo"}) for order in orders
    ]


def test_nothing_is_written_if_one_file_exists(cli):
    Path("orders.jsonl").write_text("mine")
    result = cli("generate")
    assert (result.exit_code, Path("orders.jsonl").read_text()) == (2, "mine")
    assert "--force" in result.stderr
    assert not Path("site.yaml").exists()


def test_orders_for_ones_own_site_leave_its_file_alone(example):
    mine = Path("site.yaml").read_text().replace("sku: S", "sku: X")
    Path("site.yaml").write_text(mine)
    example("generate --site site.yaml --force")
    assert Path("site.yaml").read_text() == mine
    assert '"sku":"X' in Path("orders.jsonl").read_text()


@pytest.mark.parametrize("options", ["--load 1 --per-hour 9", "--load 0", "--per-hour 1e-300"])
def test_an_impossible_rate_writes_nothing(cli, options):
    assert cli(f"generate {options}").exit_code == 2
    assert list(Path().iterdir()) == []


def test_a_whole_day_is_written_with_its_lanes_and_trucks(cli):
    cli("generate --day morning --hours 0.5 --seed 3")
    site, orders = DAYS["morning"].lasting(0.5).generate(3)
    assert read_site("site.yaml") == site
    assert read_orders("orders.jsonl", site) == [
        order.model_copy(update={"site": "morning"}) for order in orders
    ]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--day mornin", "did you mean 'morning'"),
        ("--day morning --orders 5", "leave out --orders"),
        ("--hours 2", "--day"),
    ],
)
def test_a_day_that_cannot_be_made_writes_nothing(cli, options, cause):
    result = cli(f"generate {options}")
    assert (result.exit_code, list(Path().iterdir())) == (2, [])
    assert cause in result.stderr
