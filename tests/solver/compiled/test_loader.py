"""Kernels are compiled once, in another process, and nothing waits for that unless it asks to."""

import os
import shutil
import sys
import uuid

import pytest

from opp_stream.solver.compiled import loader
from opp_stream.solver.compiled.loader import Kernels, cache_folder

DOUBLE = """
from opp_stream.solver.compiled.jit import kernel
@kernel(0)
def double(number): return 2 * number
"""


@pytest.fixture
def module_with(tmp_path, monkeypatch):
    """Writes a module of kernels, which gets an empty cache."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.syspath_prepend(tmp_path)
    cache_folder.cache_clear()

    def write(source):
        name = f"kernels_{uuid.uuid4().hex}"
        (tmp_path / f"{name}.py").write_text(source)
        return name

    yield write
    cache_folder.cache_clear()


def test_loading_does_not_wait_for_the_compiler(module_with, tmp_path):
    gate = tmp_path / "gate"
    os.mkfifo(gate)
    kernels = Kernels(
        module_with(f"import os\nos.getpid() == {os.getpid()} or open('{gate}').read()")
    )
    assert not kernels.load()
    gate.write_text("go on")
    assert kernels.load(wait=True)


def test_a_kernel_is_compiled_elsewhere_and_then_read_from_the_cache(module_with, monkeypatch):
    name = module_with(DOUBLE)
    assert Kernels(name).load(wait=True)
    double = __import__(name).double
    assert double(21) == 42
    assert (len(double.stats.cache_hits), len(double.stats.cache_misses)) == (1, 0)

    monkeypatch.setattr(loader, "_compile_elsewhere", pytest.fail)
    assert Kernels(name).load()


def test_a_cache_that_is_damaged_or_deleted_is_compiled_anew_elsewhere(module_with):
    name = module_with(DOUBLE)
    assert Kernels(name).load(wait=True)
    for damage in (
        lambda: next(cache_folder().rglob("*.nbi")).write_bytes(b""),
        lambda: next(cache_folder().rglob("*.nbc")).write_bytes(b"\0" * 100),
        lambda: shutil.rmtree(cache_folder().parents[1]),
    ):
        damage()
        del sys.modules[name]
        assert Kernels(name).load(wait=True)
        double = sys.modules[name].double
        assert (double(21), len(double.stats.cache_misses)) == (42, 0)


def test_a_compiler_that_fails_is_a_warning(module_with, caplog):
    assert not Kernels(module_with("raise SystemError('no LLVM')")).load(wait=True)
    assert "plans are weaker" in caplog.text
    assert "no LLVM" in next(cache_folder().glob("*.log")).read_text()


def test_a_cache_that_cannot_be_written_is_replaced(module_with, tmp_path, monkeypatch, caplog):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    assert Kernels(module_with("")).load(wait=True)
    assert "set NUMBA_CACHE_DIR" in caplog.text
