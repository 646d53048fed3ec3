import os

import psutil
import pytest

from sealstats import memory
from sealstats.errors import InputError


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        ("0::/slurm/job/step", {"slurm/job/step/memory.max": "max", "slurm/job/memory.max": "2000000\n"}),
        ("0::/", {"memory.max": "2000000"}),
        (
            "5:cpu:/other\n4:memory:/docker/a",
            {"memory/memory.limit_in_bytes": "2000000", "memory/other/memory.limit_in_bytes": "1"},
        ),
    ],
)
def test_the_least_limit_of_any_enclosing_cgroup_binds(tmp_path, groups, files):
    for name, text in {
        "proc/self/cgroup": groups,
        **{f"sys/fs/cgroup/{k}": v for k, v in files.items()},
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert memory.memory_limit(tmp_path) == 2_000_000


def test_the_guard_needs_neither_cgroups_nor_sysconf_as_on_windows(tmp_path, monkeypatch):
    monkeypatch.delattr(os, "sysconf", raising=False)
    total = psutil.virtual_memory().total
    assert memory.memory_limit(tmp_path) == total
    with pytest.raises(InputError, match="The seals need .* GB of memory"):
        memory.check_memory(total, "The seals")
