from opp_stream.terminal.desk import Desk
from opp_stream.terminal.keyboard import Keyboard
from opp_stream.terminal.keys import KeyCommands
from opp_stream.terminal.pick_list import PickList
from tests.monitor.samples import record


class Picker:
    """A desk with its floor, keyboard and clock. The screen is redrawn after each event."""

    def __init__(self):
        self.picks = PickList()
        self.colleagues = PickList()
        self.reports = []
        self.started = []
        self.bells = 0
        self.now = 0.0
        self.desk = Desk(self, clock=lambda: self.now)
        self.keys = KeyCommands(self.desk, clock=lambda: self.now)
        self.keys.on_quit = lambda: self.reports.append("quit")
        self.desk.on_alarm = lambda: setattr(self, "bells", self.bells + 1)
        self.keyboard = Keyboard(self.keys)

    def start(self, instruction_id):
        self.started.append(instruction_id)

    def confirm(self, instruction_id, quantity, **scanned):
        self.picks.mark_reported(instruction_id, quantity)
        self.reports.append((instruction_id, quantity))

    def set_available(self, available):
        self.reports.append(available)

    def receives(self, instruction_id, **fields):
        self.picks.apply(*record(instruction_id, **fields))
        self.keys.look()

    def presses(self, *keys, after=5.0):
        """Keys that are known to be a person's."""
        for key in keys:
            self.now += after
            self.keys.press(key, self.now)
            self.keys.look()

    def types(self, keys, gap=0.005, then_wait=5.0):
        """Keys as the keyboard gets them, from a scanner or a person."""
        for number, key in enumerate(keys):
            self.waits(gap if number else 0)
            self.keyboard.feed(key, self.now)
            self.keys.look()
        self.waits(then_wait)

    def waits(self, seconds):
        end = self.now + seconds
        if (wake_at := self.keyboard.wake_at) is not None and wake_at <= end:
            self.now = wake_at
            self.keyboard.wake()
            self.keys.look()
        self.now = end
