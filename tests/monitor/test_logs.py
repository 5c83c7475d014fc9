import json
import logging
import subprocess
import sys

import pytest

from opp_stream.monitor.logs import OWN_REPEATS, REPEAT_WINDOW_SECONDS, LineFormatter, RepeatFilter


def logged(statements, options=""):
    """The lines that a fresh process logs. `configure` changes the whole process's logging."""
    program = (
        "import logging, warnings\n"
        "from opp_stream.monitor.logs import configure\n"
        f"configure({options})\n"
        "log = logging.getLogger('opp_stream.stream')\n"
    )
    done = subprocess.run([sys.executable, "-c", program + statements], capture_output=True)
    assert (done.returncode, done.stdout) == (0, b"")
    return done.stderr.decode().splitlines()


FAILURE = "try: 1 / 0\nexcept Exception: log.exception('solve failed', extra={'site': 'dc1'})"


def test_an_event_is_one_line_whatever_an_id_holds():
    (line,) = logged(r"log.info('order %s', 'A\n\x1b[2J\u2028\u202eż')")
    assert line.endswith(r"Z INFO    order A\n\x1b[2J\u2028\u202eż")


def test_an_exception_is_summed_up_on_the_same_line():
    (line,) = logged(FAILURE)
    assert line.endswith(
        "solve failed site=dc1 [ZeroDivisionError at <string>:5: division by zero]"
    )


def test_json_has_the_fields_and_the_traceback():
    (line,) = logged(FAILURE, "json=True")
    event = json.loads(line)
    assert (event["level"], event["message"], event["site"]) == ("error", "solve failed", "dc1")
    assert event["traceback"].startswith("Traceback")


CHATTER = """
logging.getLogger('faust.app.base').warning('Starting')
logging.getLogger('mode.services').info('Waiting')
logging.getLogger('aiokafka.conn').error('Unable to connect')
warnings.warn('old')
"""


def test_libraries_are_quiet():
    assert logged(CHATTER) == []


def test_debug_shows_the_libraries():
    assert len(logged(CHATTER, "level='debug'")) == 4


def test_a_librarys_own_error_is_shown_once_and_without_its_extras():
    storm = "for _ in range(99): logging.getLogger('faust').error('Crashed', extra={'pw': 'x'})"
    (line,) = logged(storm)
    assert line.endswith("ERROR   faust: Crashed")


@pytest.mark.parametrize(("level", "passed"), [(logging.WARNING, OWN_REPEATS), (logging.INFO, 100)])
def test_only_storms_of_warnings_are_thinned(level, passed):
    repeats = RepeatFilter(clock=lambda: 0)
    record = logging.makeLogRecord({"name": "opp_stream.stream", "levelno": level})
    assert sum(repeats.filter(record) for _ in range(100)) == passed


def test_the_next_line_after_a_storm_counts_what_was_left_out():
    times = iter([0] * 50 + [REPEAT_WINDOW_SECONDS])
    repeats = RepeatFilter(clock=lambda: next(times))
    records = [logging.makeLogRecord({"name": "faust", "levelno": 40}) for _ in range(51)]
    _, last = filter(repeats.filter, records)
    assert LineFormatter().format(last).endswith("(49 more like this were left out)")
