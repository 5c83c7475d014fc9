import time

import pytest

from opp_stream.stream.clock import Clock


def test_the_real_clock_counts_tenths_of_a_second_from_the_epoch():
    before = time.time()
    assert before * 10 - 1 <= Clock().now() <= time.time() * 10


def test_a_faster_clock_agrees_with_the_wall_at_its_origin_and_gains_from_there():
    clock = Clock(speed=60, origin=1000)
    assert (clock.at(1000), clock.at(1002)) == (10_000, 11_200)


def test_a_timestamp_keeps_its_milliseconds():
    assert Clock().at(1000.001) < Clock().at(1000.002)


def test_a_wait_is_in_wall_time(monkeypatch):
    monkeypatch.setattr(time, "time", lambda: 1001)
    clock = Clock(speed=60, origin=1000)
    assert clock.seconds_until(clock.now() + 1200) == pytest.approx(2)
    assert clock.seconds_until(clock.now() - 1) == 0
