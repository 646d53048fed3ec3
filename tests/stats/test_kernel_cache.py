"""The kernel cache, in fresh processes, on a package of two modules."""

import os
import subprocess
import sys

import pytest

CALLER = """
from sealstats.jit import kernel
from seals.callee import (  # as a formatter (ruff) leaves it
    STEP,
    base,
)

@kernel
def total():
    return base() + STEP
"""
CALLEE = """
from sealstats.jit import kernel
STEP = {step}

@kernel
def base():
    return {base}
"""


@pytest.fixture
def call(tmp_path):
    package = tmp_path / "seals"
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(CALLER)
    # A file in its place keeps even root from writing beside the source.
    (package / "__pycache__").touch()
    (tmp_path / "temporary").mkdir()

    def run(base, step, cache=tmp_path / "cache", **settings):
        (package / "callee.py").write_text(CALLEE.format(base=base, step=step))
        os.utime(package / "callee.py", (0, 0))
        code = "from seals.caller import total; print(total(), sum(total.stats.cache_hits.values()))"
        environment = os.environ | {"HAULOUT_CACHE_DIR": str(cache), "TMPDIR": str(tmp_path / "temporary")}
        out = subprocess.run(
            [sys.executable, "-c", code],
            cwd=tmp_path,
            env=environment | settings,
            capture_output=True,
            check=True,
        )
        value, hits = map(int, out.stdout.split())
        return value, bool(hits)

    return run


def test_it_serves_a_read_only_install_and_never_stale_code(call):
    assert call(10, 1) == (11, False)
    assert call(10, 1) == (11, True)
    assert call(20, 1) == (21, False)  # a kernel in another file, of the same size and date
    assert call(20, 2) == (22, False)  # a constant in another file


def test_it_falls_back_where_the_cache_folder_cannot_be_written(call, tmp_path):
    blocked = tmp_path / "seals" / "__pycache__" / "cache"
    assert call(10, 1, blocked) == (11, False)
    assert call(10, 1, blocked) == (11, True)


def test_a_damaged_cache_rebuilds_itself_and_another_cpu_has_its_own_files(call, tmp_path):
    call(10, 1)
    files = list((tmp_path / "cache").glob("*/*"))
    assert len(files) == 2
    files[0].write_bytes(b"")
    content = bytearray(files[1].read_bytes())
    content[len(content) // 2] ^= 1
    files[1].write_bytes(content)
    assert call(10, 1) == (11, False)
    assert call(10, 1, NUMBA_CPU_NAME="generic") == (11, False)
    assert call(10, 1) == (11, True)
