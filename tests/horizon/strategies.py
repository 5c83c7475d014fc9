"""Random small sites and orders, tight enough that every limit and the stock run out."""

from hypothesis import strategies as st

from tests.horizon.floor import WAVES

SKUS = "ABCDE"


def maybe(values):
    return st.none() | st.sampled_from(values)


@st.composite
def sites(draw, feedback, solve_seconds):
    travel = sorted(draw(st.lists(st.sampled_from([0, 4, 7.5, 20]), min_size=1, max_size=4)))
    buffers = [f"B{n}" for n in range(len(travel))]
    posts = st.lists(st.sampled_from(buffers), min_size=1, max_size=2, unique=True)
    shelf = st.tuples(st.sampled_from(SKUS), st.sampled_from(buffers), maybe([0, 3, 8, 20]))
    return {
        "site": "dc1",
        "conveyor": {
            "loop_seconds": travel[-1] + draw(st.sampled_from([0, 15])),
            "exit_seconds": travel[-1] + draw(st.sampled_from([0, 5])),
            "max_containers": draw(maybe([1, 2, 5])),
            "release_gap_seconds": draw(st.sampled_from([0, 2])),
        },
        "containers": {"max_lines": draw(maybe([1, 2])), "max_litres": draw(maybe([7]))},
        "buffers": [
            {"id": name, "travel_seconds": at, "capacity": draw(maybe([1, 2]))}
            for name, at in zip(buffers, travel, strict=True)
        ],
        "pickers": [
            {"id": f"P{n}", "buffers": served}
            for n, served in enumerate(draw(st.lists(posts, min_size=1, max_size=4)))
        ],
        "pick_time": {
            "line_seconds": draw(st.sampled_from([1, 8])),
            "unit_seconds": 0.5,
            "visit_seconds": draw(st.sampled_from([0, 0, 2])),
            "walk_seconds": draw(st.sampled_from([0, 0, 3])),
        },
        "products": [{"sku": "A", "litres": 3}, {"sku": "B", "litres": 2}],
        "locations": [
            {"id": f"L{n}", "sku": sku, "buffer": buffer, "quantity": quantity}
            for n, (sku, buffer, quantity) in enumerate(
                draw(st.lists(shelf, min_size=4, max_size=10))
            )
        ],
        "waves": WAVES
        | {
            "solve_seconds": draw(solve_seconds),
            "window_seconds": draw(st.sampled_from([0, 5])),
            "max_orders": draw(st.sampled_from([2, 200])),
            "freeze_seconds": draw(st.sampled_from([0, 10])),
            "horizon_orders": draw(st.sampled_from([2, 1000])),
        },
        "tracking": {"finished_seconds": 86_400},
        "feedback": draw(feedback),
    }


line = st.builds(
    "{}{}{}".format, st.sampled_from(SKUS), st.integers(1, 6), st.sampled_from(["", "+"])
)
lines = st.lists(line, min_size=1, max_size=4).map(" ".join)
priorities = st.sampled_from([0, 0, 0, 1])
pauses = st.sampled_from([0, 0.3, 1, 4, 12, 45])
