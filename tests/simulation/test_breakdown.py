from opp_stream.simulation.shift import simulate
from tests.horizon.floor import moment
from tests.simulation.cases import EXACT, order, small_site


def shift_of(orders):
    return simulate(small_site(), orders, "earliest-due", EXACT, start=moment(0))


def test_orders_with_due_times_of_their_own_are_grouped_by_the_hour():
    trucks = shift_of([order(f"{n}", "A1", due_at=moment(240 * n)) for n in range(1, 31)]).trucks
    assert [(t.due_from, t.due_at, t.orders) for t in trucks] == [
        (moment(0), moment(3600), 15),
        (moment(3600), moment(7200), 15),
    ]


def test_a_truck_counts_an_order_that_could_not_be_picked_as_short():
    [truck] = shift_of([order("1", "X1", due_at=moment(60))]).trucks
    assert (truck.orders, truck.short_orders, truck.late_seconds) == (1, 1, None)


def test_a_pick_across_the_hour_is_shared_out_and_the_last_hour_ends_with_the_shift():
    zones = shift_of([order("1", "A1", created_at=moment(3586))]).zones
    assert [(z.hour, z.picks, z.work_seconds, z.busy_share) for z in zones if z.buffer == "B1"] == [
        (0, 1, 4, 0.001),
        (1, 0, 6, 1),
    ]
