"""Compiles a module of kernels once, keeps it on disk, and lets no deadline wait for that.

Importing such a module compiles it, which takes tens of seconds. So only `Kernels` imports one:
at once if its cache is intact, and otherwise after another process has filled the cache anew.
"""

import logging
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from functools import cache
from hashlib import blake2b
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

log = logging.getLogger(__name__)

_SOLVER = Path(__file__).parents[1]
_NICENESS = 10


class Kernels:
    def __init__(self, module: str) -> None:
        self._module = module
        self._loaded = threading.Event()
        self._loading: threading.Thread | None = None
        self._lock = threading.Lock()

    @property
    def ready(self) -> bool:
        """Whether the module can now be imported at no cost."""
        return self._loaded.is_set()

    def load(self, *, wait: bool = False) -> bool:
        """Load the module from the cache, in about a second, and say whether it is ready.

        If it is not cached yet, it is compiled in the background, and only `wait` waits for that.
        """
        with self._lock:
            if self._loading is None:
                wait = wait or _is_cached(self._module)
                self._loading = threading.Thread(target=self._load, name="numba", daemon=True)
                self._loading.start()
        if wait:
            self._loading.join()
        return self.ready

    def _load(self) -> None:
        try:
            if not _is_cached(self._module):
                _compile_elsewhere(self._module)
            import_module(self._module)
        except Exception as error:
            log.warning("the compiled search is not available, so plans are weaker: %s", error)
        else:
            self._loaded.set()


@cache
def cache_folder() -> Path:
    """Named after all the kernels' sources, as Numba notices changes in one file only."""
    digest = blake2b(digest_size=8)
    digest.update(repr((str(_SOLVER), sys.version, version("numba"), _processor())).encode())
    sources = {path: path.read_bytes() for path in sorted(_SOLVER.rglob("*.py"))}
    for path, source in sources.items():
        is_kernel = b"compiled.jit import" in source or b"table_type(" in source
        if is_kernel or path.parent.name in ("compiled", "core"):
            digest.update(source)
    folder = _cache_root() / digest.hexdigest()
    folder.mkdir(exist_ok=True)
    return folder


def _cache_root() -> Path:
    with suppress(OSError, RuntimeError):
        chosen = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
        root = Path(chosen or Path.home() / ".cache", "opp-stream")
        root.mkdir(parents=True, exist_ok=True)
        if os.access(root, os.W_OK):
            return root
    log.warning("no cache folder can be written, so each start compiles; set NUMBA_CACHE_DIR")
    root = Path(tempfile.mkdtemp(), "opp-stream")
    root.mkdir()
    return root


def _processor() -> str:
    """Compiled code is for one kind of processor, and a home folder may serve several."""
    with suppress(OSError), open("/proc/cpuinfo", encoding="utf-8") as lines:
        return next((line for line in lines if line.startswith(("flags", "Features"))), "")
    return platform.machine()


def _marker(module: str) -> Path:
    return cache_folder() / f"{module}.compiled"


def _is_cached(module: str) -> bool:
    """Whether the module's files are as the compiler left them. A power cut can empty them."""
    try:
        return _marker(module).read_bytes() == _checksum(module)
    except OSError:
        return False


def _checksum(module: str) -> bytes:
    digest = blake2b()
    for path in sorted((cache_folder() / module).rglob("*.nb[ic]")):
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest().encode()


def _compile_elsewhere(module: str) -> None:
    """The process outlives a short command, so that the next one finds the cache filled."""
    cache_folder().mkdir(parents=True, exist_ok=True)  # It may have been deleted since.
    errors = cache_folder() / f"{module}.log"
    with errors.open("ab") as output:
        failed = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, module],
            env=os.environ | {"NUMBA_CACHE_DIR": str(cache_folder().parents[1])},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            process_group=0,
        ).wait()
    if failed:
        raise RuntimeError(f"compiling failed; see {errors}")


def _compile(module: str) -> None:
    with open(cache_folder() / f"{module}.lock", "w", encoding="utf-8") as lock:
        if os.name == "posix":
            import fcntl

            os.nice(_NICENESS)
            fcntl.flock(lock, fcntl.LOCK_EX)  # Workers that start together compile once.
        if not _is_cached(module):
            shutil.rmtree(cache_folder() / module, ignore_errors=True)
            import_module(module)
            _marker(module).write_bytes(_checksum(module))


if __name__ == "__main__":
    _compile(sys.argv[1])
