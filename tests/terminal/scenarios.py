"""Reads desk_scenarios.yaml, and checks what a desk did in one of them."""

from pathlib import Path

import yaml

from tests.monitor.samples import instruction

SCENARIOS = yaml.safe_load(Path(__file__).with_name("desk_scenarios.yaml").read_text())

_OPENING = {"planner": {"a": {"start": 10}, "b": {"start": 40}}}
_ACTIONS = ("planner", "rejects", "scan", "wait", "choose", "correct", "answer", "do")
_FEEDBACK_KINDS = ("next", "pending", "good", "warning", "alarm")
_STATES = ("chosen", "question", "prompt")


def actions_of(name):
    """[action, value] for each step. The planner's value is a list of whole instructions."""
    known, actions = {}, []
    for step in [_OPENING, *SCENARIOS[name]]:
        (action,) = set(step) & set(_ACTIONS)
        value = step[action]
        if action == "planner":
            for each, fields in value.items():
                known[each] = known.get(each, {}) | fields | {"revision": len(actions) + 1}
            value = [instruction(each, **known[each]).model_dump(mode="json") for each in value]
        actions.append([action, value])
    return actions


def check(name, seen):
    """`seen` has, for each action: reports, feedback as [kind, text], and each of `_STATES`."""
    for step, after in zip([_OPENING, *SCENARIOS[name]], seen, strict=True):
        assert set(step) <= {*_ACTIONS, *_FEEDBACK_KINDS, *_STATES, "reports", "silent", "without"}
        assert after["reports"] == step.get("reports", []), (step, after)
        if step.get("silent"):
            assert not any(after["feedback"] or ()), (step, after)
        if "without" in step:
            assert step["without"] not in after["feedback"][1], (step, after)
        for state in set(step) & set(_STATES):
            assert after[state] == step[state], (step, after)
        for kind in set(step) & set(_FEEDBACK_KINDS):
            parts = [step[kind]] if isinstance(step[kind], str) else step[kind]
            assert after["feedback"][0] == kind, (step, after)
            assert all(part in after["feedback"][1] for part in parts), (step, after)
