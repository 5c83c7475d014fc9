from collections import Counter
from datetime import timedelta
from itertools import islice, pairwise
from statistics import fmean, pstdev

import pytest

from opp_stream.files.site_writer import site_text
from opp_stream.simulation.generator import (
    DueTimes,
    OrderMix,
    endless_orders,
    example_site_path,
    generate_orders,
    generate_site,
)

SITE = generate_site()


def gaps(orders):
    return [(b.created_at - a.created_at).total_seconds() for a, b in pairwise(orders)]


def test_products_are_spread_as_published():
    shelves = SITE.locations_by_sku.values()
    assert Counter(len({place.buffer for place in s}) for s in shelves) == {1: 85, 2: 22, 3: 13}
    assert set(Counter(s[0].buffer for s in shelves).values()) == {20}


@pytest.mark.parametrize(
    ("layout", "pickers", "crews"), [(1, 6, "111111"), (2, 4, "111111"), (3, 8, "211112")]
)
def test_each_layout_has_its_crew(layout, pickers, crews):
    site = generate_site(layout)
    posts = Counter(buffer for picker in site.pickers for buffer in picker.buffers)
    assert len(site.pickers) == pickers
    assert "".join(str(posts[buffer.id]) for buffer in site.buffers) == crews


def test_limits_are_there_only_on_request():
    limited = generate_site(limits=True)
    assert (limited.conveyor.max_containers, limited.buffers[0].capacity) == (18, 3)
    assert (SITE.conveyor.max_containers, SITE.buffers[0].capacity) == (None, None)


def test_a_seed_decides_everything():
    assert generate_site(seed=1) == generate_site(seed=1) != generate_site(seed=2)
    first, again, other = (generate_orders(SITE, 9, OrderMix(load=1), seed=n) for n in (1, 1, 2))
    assert first == again != other


def test_orders_have_one_to_five_different_products():
    orders = generate_orders(SITE, 300)
    assert {len(order.lines) for order in orders} == {1, 2, 3, 4, 5}
    assert all(len({line.sku for line in order.lines}) == len(order.lines) for order in orders)


def test_the_arrival_rate_leaves_the_lines_alone():
    busy = generate_orders(SITE, 20, OrderMix(per_hour=900, due=DueTimes()))
    assert [order.lines for order in busy] == [order.lines for order in generate_orders(SITE, 20)]


def test_arrivals_are_poisson_at_the_given_rate():
    between = gaps(generate_orders(SITE, 3000, OrderMix(per_hour=360)))
    assert fmean(between) == pytest.approx(10, rel=0.06)
    assert pstdev(between) == pytest.approx(10, rel=0.08)


@pytest.mark.parametrize("own_times", [True, False])
def test_load_is_picking_work_over_picker_time(own_times):
    orders = generate_orders(generate_site(2), 3000, OrderMix(load=0.8, pick_seconds=own_times))
    lines = [line for order in orders for line in order.lines]
    work = sum(line.pick_seconds or 25 + 2 * line.quantity for line in lines)
    assert {line.pick_seconds is not None for line in lines} == {own_times}
    assert work / (4 * sum(gaps(orders))) == pytest.approx(0.8, rel=0.06)


def test_a_fifth_of_the_orders_is_due_soon():
    orders = generate_orders(SITE, 1000, OrderMix(load=0.9, due=DueTimes()))
    allowed = Counter(order.due_at - order.created_at for order in orders)
    assert set(allowed) == {timedelta(minutes=8), timedelta(minutes=40)}
    assert allowed[timedelta(minutes=8)] == pytest.approx(200, abs=40)


def test_endless_orders_suit_a_site_of_one_product():
    site = generate_site().model_copy(update={"locations": SITE.locations[:1]})
    orders = list(islice(endless_orders(site), 50))
    assert {line.sku for order in orders for line in order.lines} == {"S000"}
    assert len({order.order_id for order in orders}) == 50


@pytest.mark.parametrize("rates", [{"load": 0}, {"per_hour": -1}, {"load": 1, "per_hour": 1}])
def test_an_impossible_rate_is_refused(rates):
    with pytest.raises(ValueError, match="rate or"):
        OrderMix(**rates)


def test_the_example_site_is_layout_1_with_limits_confirmations_and_a_wait_for_stock():
    site = generate_site(1, limits=True, feedback="confirm", name="demo", stock_wait_seconds=14_400)
    assert example_site_path().read_text() == site_text(site)
