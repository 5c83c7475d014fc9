import os

import pytest
from typer.testing import CliRunner

from opp_stream.cli.main import app


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command line in this process, in an empty folder. A traceback fails the test."""
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("OPP_")]:
        if not name.startswith("OPP_TEST_"):
            monkeypatch.delenv(name)

    def run(line, *more, env=None):
        return CliRunner().invoke(app, [*line.split(), *more], env=env, catch_exceptions=False)

    return run


@pytest.fixture
def example(cli):
    """`cli`, with site.yaml and three orders in orders.jsonl."""
    assert cli("generate --orders 3").exit_code == 0
    return cli
