"""The terminal's desk in the scenarios that the picker's page passes too."""

import json

import pytest

from opp_stream.terminal.desk import Desk
from opp_stream.terminal.pick_list import PickList
from tests.terminal.scenarios import SCENARIOS, actions_of, check


class Floor:
    def __init__(self):
        self.picks, self.colleagues, self.reports, self.now = PickList(), PickList(), [], 0.0
        self.desk = Desk(self, clock=lambda: self.now)

    def start(self, instruction_id):
        self.reports.append(f"start {instruction_id}")

    def confirm(self, instruction_id, quantity, **scanned):
        self.picks.mark_reported(instruction_id, quantity)
        self.reports.append(" ".join(["confirm", instruction_id, str(quantity), *scanned.values()]))

    def set_available(self, available):
        self.reports.append("return" if available else "break")

    def play(self, action, value):
        desk, self.reports = self.desk, []
        done = {each.pick.instruction_id: each for each in self.picks.done()}
        match action, value:
            case "planner", _:
                for pick in value:
                    topic = self.picks if pick["picker"] == "P1" else self.colleagues
                    topic.apply(None, json.dumps(pick).encode())
            case "rejects", _:
                self.picks.mark_rejected(value, done[value].quantity, "It is unknown.")
            case "scan", _:
                desk.scan(value)
            case "wait", _:
                self.now += value
            case "choose", _:
                desk.choose(self.picks.get(value))
            case "correct", _:
                desk.ask_for_correction(done[value])
            case "answer", _:
                desk.answer(desk.prompt, value)
            case "do", "break" | "return":
                desk.set_break(value == "break")
            case "do", _:
                methods = {"none": "dismiss", "short": "ask_for_short"}
                getattr(desk, methods.get(value, value))(desk.chosen)
        desk.update()
        return {
            "reports": self.reports,
            "feedback": desk.feedback,
            "chosen": desk.chosen and desk.chosen.instruction_id,
            "question": desk.withdrawn,
            "prompt": desk.prompt is not None,
        }


@pytest.mark.parametrize("name", SCENARIOS)
def test_scenario(name):
    floor = Floor()
    check(name, [floor.play(*action) for action in actions_of(name)])
