"""Each test breaks one thing in a plan that sits exactly on every limit."""

import pytest

from opp_stream.domain.inputs import Order
from opp_stream.domain.plan import Plan
from opp_stream.domain.rules import broken_rules
from opp_stream.domain.site import Site


def pick(line, sku, quantity, location, picker, start, end):
    goods = {"line": line, "sku": sku, "quantity": quantity}
    place = {"location": location, "buffer": location[:2], "picker": picker}
    return goods | place | {"start": start, "end": end}


def container(name, release, *picks):
    return {"container_id": name, "order_id": name[0], "release": release, "picks": list(picks)}


class Case:
    """A goes B1, B2. B goes B2, then a lap back to B1. C is released as A leaves the belt."""

    def __init__(self):
        self.conveyor = {"loop_seconds": 50, "exit_seconds": 30}
        self.conveyor |= {"max_containers": 2, "release_gap_seconds": 2}
        self.site = {
            "site": "dc",
            "conveyor": self.conveyor,
            "containers": {"max_lines": 2},
            "buffers": [
                {"id": f"B{n}", "travel_seconds": 10 * n, "capacity": 1} for n in (1, 2, 3)
            ],
            "pickers": [{"id": "P1", "buffers": ["B1"]}, {"id": "P2", "buffers": ["B2"]}],
            "pick_time": {"line_seconds": 3, "unit_seconds": 1},
            "locations": [
                {"id": "B1-x", "sku": "x", "buffer": "B1", "quantity": 4},
                {"id": "B2-y", "sku": "y", "buffer": "B2"},
                {"id": "B1-y", "sku": "y", "buffer": "B1"},
                {"id": "B3-z", "sku": "z", "buffer": "B3"},
            ],
        }
        wanted = {"A": [("x", 2), ("y", 2)], "B": [("y", 2), ("x", 2)], "C": [("y", 2)]}
        self.lines = {
            name: [{"sku": sku, "quantity": quantity} for sku, quantity in lines]
            for name, lines in wanted.items()
        }
        self.a1 = pick(1, "x", 2, "B1-x", "P1", 12, 17)
        self.a2 = pick(2, "y", 2, "B2-y", "P2", 27, 32)
        self.b1 = pick(1, "y", 2, "B2-y", "P2", 22, 27)
        self.b2 = pick(2, "x", 2, "B1-x", "P1", 67, 72)
        self.c1 = pick(1, "y", 2, "B2-y", "P2", 62, 67)
        self.a = container("A", 0, self.a1, self.a2)
        self.b = container("B", 2, self.b1, self.b2)
        self.c = container("C", 42, self.c1)
        self.plan = {"makespan_seconds": 72, "lower_bound_seconds": 72, "optimal": True}
        self.plan |= {"containers": [self.a, self.b, self.c], "unplanned": []}

    def leave_unplanned(self, sku, quantity, reason):
        self.lines["C"].append({"sku": sku, "quantity": quantity})
        rest = {"order_id": "C", "line": 2, "sku": sku, "quantity": quantity, "reason": reason}
        self.plan["unplanned"].append(rest)

    def split_c(self):
        self.c1 |= {"quantity": 1, "start": 66, "end": 70}
        self.c["picks"].append(pick(1, "y", 1, "B1-y", "P1", 52, 56))

    def breaches(self):
        orders = [Order(order_id=name, lines=lines) for name, lines in self.lines.items()]
        return list(broken_rules(Site(**self.site), orders, Plan(**self.plan)))


@pytest.fixture
def case():
    return Case()


def test_a_plan_that_touches_every_limit_is_valid(case):
    assert case.breaches() == []


def test_an_empty_plan_for_no_orders_is_valid(case):
    case.lines = {}
    case.plan |= {"containers": [], "makespan_seconds": 0, "lower_bound_seconds": 0}
    assert case.breaches() == []


def test_the_order_in_which_picks_are_listed_does_not_matter(case):
    case.b["picks"].reverse()
    case.plan["containers"].reverse()
    assert case.breaches() == []


def test_float_noise_is_not_a_breach(case):
    case.a2["start"] -= 1e-9
    case.c["release"] -= 1e-9
    assert case.breaches() == []


def test_r1_a_missing_unit(case):
    case.lines["C"][0] |= {"quantity": 3}
    assert case.breaches() == ["R1 order C line 1: 3 ordered, 2 picked or unplanned"]


def test_r1_a_unit_too_many(case):
    case.lines["C"][0] |= {"quantity": 1}
    assert case.breaches() == ["R1 order C line 1: 1 ordered, 2 picked or unplanned"]


@pytest.mark.parametrize(
    ("change", "unknown"),
    [
        ({"line": 7}, "order C line 7"),
        ({"location": "Q"}, "location Q"),
        ({"buffer": "Q"}, "buffer Q"),
    ],
)
def test_r1_a_pick_of_something_that_does_not_exist(case, change, unknown):
    case.c1 |= change
    assert case.breaches()[0] == f"R1 container C: there is no {unknown}"


def test_r1_a_pick_of_nothing(case):
    case.c["picks"].append(pick(1, "y", 0, "B2-y", "P2", 67, 70))
    assert case.breaches() == ["R1 container C: a pick of 0 units"]


def test_r1_mixed_lots(case):
    case.split_c()
    assert case.breaches() == ["R1 order C line 1: comes from B1-y and B2-y without allow_split"]


def test_r1_allow_split_permits_several_locations(case):
    case.split_c()
    case.lines["C"][0]["allow_split"] = True
    assert case.breaches() == []


def test_r1_two_containers_with_one_id(case):
    case.c["container_id"] = "A"
    assert case.breaches() == ["R1 container A: 2 containers have this id"]


def test_r1_an_overfull_container(case):
    case.site["containers"]["max_lines"] = 1
    assert "R1 container A: 2 picks, max_lines is 1" in case.breaches()


def test_r1_a_container_too_many(case):
    case.plan["containers"].append(container("C2", 100))
    assert case.breaches() == [
        "R1 container C2: has no picks",
        "R1 order C: travels in 2 containers, needs 1",
    ]


@pytest.mark.parametrize(
    ("sku", "reason"), [("q", "unknown_sku"), ("z", "no_picker"), ("x", "insufficient_stock")]
)
def test_r1_takes_a_true_reason(case, sku, reason):
    case.leave_unplanned(sku, 1, reason)
    assert case.breaches() == []


def test_r1_the_wrong_reason(case):
    case.leave_unplanned("z", 1, "unknown_sku")
    assert case.breaches() == [
        "R1 order C line 2: is unplanned as unknown_sku, but the cause is no_picker"
    ]


def test_r1_a_line_left_although_some_stock_is_there(case):
    case.site["locations"][0]["quantity"] = 5
    case.leave_unplanned("x", 9, "insufficient_stock")
    assert case.breaches() == [
        "R1 order C line 2: is unplanned as insufficient_stock, but could be picked"
    ]


@pytest.mark.parametrize(("allow_split", "breaches"), [(False, 0), (True, 1)])
def test_r1_the_rest_of_a_line_may_stay_unplanned_only_if_lots_must_not_mix(
    case, allow_split, breaches
):
    case.site["locations"][1]["quantity"] = 6
    case.lines["C"][0] |= {"quantity": 3, "allow_split": allow_split}
    rest = {"order_id": "C", "line": 1, "sku": "y", "quantity": 1, "reason": "insufficient_stock"}
    case.plan["unplanned"].append(rest)
    assert len(case.breaches()) == breaches


def test_r2_another_product(case):
    case.lines["C"][0]["sku"] = "x"
    assert case.breaches() == ["R2 order C line 1: location B2-y holds y, not x"]


def test_r2_a_product_code_in_another_case_is_the_same_product(case):
    case.lines["C"][0]["sku"] = " Y"
    assert case.breaches() == []


def test_r2_a_location_of_another_buffer(case):
    case.c1["location"] = "B1-y"
    assert case.breaches() == ["R2 order C line 1: B1-y is at B1, not B2"]


def test_r2_a_picker_of_another_buffer(case):
    case.c1["picker"] = "P1"
    assert case.breaches() == ["R2 order C line 1: picker P1 does not serve B2"]


def test_r3_stock_is_summed_over_orders(case):
    case.site["locations"][0]["quantity"] = 3
    assert case.breaches() == ["R3 location B1-x: gives 4 units, holds 3"]


@pytest.mark.parametrize("seconds", [5.1, 4.8])
def test_r4_a_pick_of_the_wrong_length(case, seconds):
    case.lines["C"][0]["pick_seconds"] = seconds
    assert case.breaches() == [
        f"R4 order C line 1: the pick takes {seconds} s, but is given 5 s",
    ]


def test_r4_a_pick_is_rounded_up_to_a_tenth(case):
    case.lines["C"][0]["pick_seconds"] = 4.91
    assert case.breaches() == []


def test_r4_a_picker_in_two_buffers_at_once(case):
    case.site["pickers"][0]["buffers"].append("B2")
    case.c1 |= {"picker": "P1", "start": 62.1, "end": 67.1}
    assert case.breaches() == ["R4 picker P1: two picks at once at 67 s (B, C)"]


def test_r5_a_pick_before_the_container_arrives(case):
    case.c["release"] = 42.1
    assert case.breaches() == ["R5 container C: line 1 starts at 62 s, but it reaches B2 at 62.1 s"]


def test_r5_going_back_costs_the_rest_of_a_lap(case):
    case.conveyor["loop_seconds"] = 50.1
    assert case.breaches() == ["R5 container B: line 2 starts at 67 s, but it reaches B1 at 67.1 s"]


def test_r5_two_pickers_in_one_container(case):
    case.site["pickers"].append({"id": "P3", "buffers": ["B2"]})
    case.lines["C"].append({"sku": "y", "quantity": 2})
    case.c["picks"].append(pick(2, "y", 2, "B2-y", "P3", 66, 71))
    assert case.breaches() == ["R5 container C: lines 1 and 2 are picked at once"]


def test_r5_a_release_before_time_zero(case):
    case.a["release"] = -1
    assert case.breaches() == ["R5 container A: is released at -1 s, before time 0"]


def test_r6_a_container_that_comes_early_takes_a_place(case):
    case.a1 |= {"start": 11.9, "end": 16.9}
    assert case.breaches() == ["R6 buffer B2: over its capacity of 1 at 26.9 s (A, B)"]


def test_r7_a_container_counts_until_the_exit(case):
    case.conveyor["exit_seconds"] = 30.1
    assert case.breaches() == ["R7 conveyor: over its limit of 2 at 42 s"]


def test_r7_releases_too_close(case):
    case.conveyor["release_gap_seconds"] = 2.1
    assert case.breaches() == [
        "R7 container B: is released 2 s after A, release_gap_seconds is 2.1"
    ]


@pytest.mark.parametrize(
    ("change", "subject"),
    [
        ({"makespan_seconds": 71}, "makespan"),
        ({"lower_bound_seconds": 73}, "lower bound"),
        ({"lower_bound_seconds": 70}, "optimal"),
        ({"optimal": False}, "optimal"),
    ],
)
def test_r8_a_false_summary(case, change, subject):
    case.plan |= change
    assert [breach.partition(":")[0] for breach in case.breaches()] == [f"R8 {subject}"]
