"""Finding the message that makes a step fail, so that one message cannot stop a site for good."""

from opp_stream.stream.transactions.step import Place, TaskStep

MAX_STEP_RECORDS = 2000


class PoisonRecords:
    """Outlives the task's restarts. A poison record becomes a dead letter when it comes again."""

    def __init__(self) -> None:
        self.found: set[Place] = set()
        self._suspects: set[Place] = set()
        self._failed_alone: Place | None = None

    @property
    def max_records(self) -> int:
        """While there are suspects, each record gets a step of its own."""
        return 1 if self._suspects else MAX_STEP_RECORDS

    def failed(self, step: TaskStep) -> None:
        """A record is poison when it is the only one involved in two failures in a row."""
        involved = [step.handling] if step.handling else step.taken
        alone = involved[0] if len(involved) == 1 else None
        if alone is None:
            self._suspects.update(involved)
        elif alone == self._failed_alone:
            self.found.add(alone)
        self._failed_alone = alone

    def committed(self, step: TaskStep) -> None:
        self._suspects.difference_update(step.taken)
        self.found.difference_update(step.taken)
