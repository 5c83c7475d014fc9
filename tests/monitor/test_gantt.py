from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import pytest
import resvg_py

from opp_stream import plan_orders
from opp_stream.monitor.chart_files import check_path
from opp_stream.monitor.gantt import MAX_STRETCHES, WIDTH, draw_plan
from opp_stream.monitor.svg import fitted
from opp_stream.simulation.generator import generate_orders, generate_site
from tests.monitor.samples import MARKUP, small_site
from tests.monitor.shift import order


@pytest.fixture
def draw(tmp_path):
    def draw(site, orders, name="plan.svg"):
        plan = plan_orders(site, orders, method="first-come")
        draw_plan(site, plan, tmp_path / name)
        return plan, tmp_path / name

    return draw


def texts(path):
    return [element.text for element in ElementTree.parse(path).iterfind("{*}text")]


def bars(path):
    """Each pick's tooltip, with its rectangle."""
    rectangles = ElementTree.parse(path).iterfind("{*}rect[{*}title]")
    return [(rectangle[0].text, rectangle.attrib) for rectangle in rectangles]


def test_bars_are_to_scale_and_in_their_pickers_lanes(draw):
    _, path = draw(small_site(), [order("A", "S000", "S002")])
    (first_tip, first), (second_tip, second) = bars(path)[:2]
    assert first_tip == "Order A, line 1: 1 of S000 from L0 at B1 by P1, 10.0 to 40.0 s"
    assert second_tip.endswith("by P2, 50.0 to 80.0 s")
    pixels_a_second = (float(second["x"]) - float(first["x"])) / 40
    assert float(first["width"]) == pytest.approx(30 * pixels_a_second, abs=1.1)
    assert float(second["y"]) > float(first["y"])
    assert {"By container", "38% busy"} <= set(texts(path))


def test_a_thousand_orders_are_all_drawn_wide_enough_to_point_at(draw):
    site = generate_site(1)
    plan, path = draw(site, generate_orders(site, 1000))
    widest = {}
    for tip, bar in bars(path):
        widest[tip] = max(widest.get(tip, 0), float(bar["width"]))
        assert float(bar["x"]) + float(bar["width"]) < WIDTH
    assert len(widest) == sum(len(container.picks) for container in plan.containers)
    assert min(widest.values()) > 1.5
    assert 2 < texts(path).count("P1") <= MAX_STRETCHES + 1


def test_picks_too_narrow_for_a_label_share_one(draw):
    _, path = draw(small_site(), [order("order-1001", *["S000"] * 40)])
    assert texts(path).count("B1") == 1
    assert texts(path).count("order-1001") == 2  # once in the picker's lane, once as a lane


def test_ids_stay_text(draw):
    _, path = draw(small_site(), [order(MARKUP + "\x00\x1bx", "S000")])
    assert bars(path)[0][0].startswith(rf"Order {MARKUP}\x00\x1bx, line 1")


def test_a_plan_with_nothing_to_pick_says_so(draw):
    _, path = draw(small_site(), [order("A", "POST")])
    assert "Nothing to pick." in texts(path)


@pytest.mark.parametrize(
    ("name", "start"), [("a.svg", b"<svg"), ("a.HTML", b"<!doctype html>"), ("a.png", b"\x89PNG")]
)
def test_the_extension_chooses_the_format(draw, name, start):
    try:
        _, path = draw(small_site(), [order(MARKUP, "S000")], name)
    except ValueError as error:
        if "needs a font" not in str(error) or any(Path("/usr/share/fonts").rglob("DejaVuSans.*")):
            raise
        pytest.skip("needs a font, and this machine has none")
    assert path.read_bytes().startswith(start)
    assert b"<img" not in path.read_bytes()


@pytest.mark.parametrize(
    ("name", "cause"),
    [("a.pdf", ".svg, .html or .png"), ("no/a.svg", "does not exist"), ("d.svg", "is a folder")],
)
def test_an_unusable_path_is_refused_before_there_is_a_plan(tmp_path, name, cause):
    (tmp_path / "d.svg").mkdir()
    with pytest.raises(ValueError, match=cause):
        check_path(tmp_path / name)


@pytest.mark.parametrize("letter", ["W", "注"])
def test_a_label_of_wide_letters_is_cut_to_its_room(letter):
    assert fitted(letter * 30, width=120, size=12) == "…" + letter * 9


def test_a_png_is_not_drawn_without_its_text_on_a_machine_without_fonts(draw, monkeypatch):
    fontless = partial(resvg_py.svg_to_bytes, skip_system_fonts=True)
    monkeypatch.setattr(resvg_py, "svg_to_bytes", fontless)
    with pytest.raises(ValueError, match="needs a font"):
        draw(small_site(), [order("A", "S000")], "plan.png")
