from opp_stream.stream.transactions.poison import PoisonRecords
from opp_stream.stream.transactions.step import TaskStep

A, B = ("orders", 1), ("orders", 2)


def step(*taken, handling=None):
    return TaskStep({}, 0, taken=list(taken), handling=handling)


def test_a_record_that_fails_once_gets_another_chance():
    poison = PoisonRecords()
    poison.failed(step(A, B, handling=B))
    poison.committed(step(A))
    poison.committed(step(B))
    assert not poison.found
    assert poison.max_records > 1


def test_a_step_that_fails_as_a_whole_is_taken_apart_until_one_record_fails_alone():
    poison = PoisonRecords()
    poison.failed(step(A, B))
    assert (poison.max_records, poison.found) == (1, set())
    poison.committed(step(A))
    poison.failed(step(B))
    assert not poison.found, "a timer may have failed in the same step"
    poison.failed(step(B))
    assert poison.found == {B}


def test_failures_without_input_blame_no_record():
    poison = PoisonRecords()
    poison.failed(step(A))
    poison.failed(step())
    assert not poison.found
