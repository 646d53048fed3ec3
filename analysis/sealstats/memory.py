"""How much memory this process may use, so that work too large stops with a message."""

import functools
from pathlib import Path

from sealstats.errors import InputError


@functools.cache
def memory_limit(root: Path = Path("/")) -> int:
    """Bytes: the computer's memory, or less where a container or a cluster's job sets a cgroup limit."""
    import psutil  # slow to import

    return min([psutil.virtual_memory().total, *_cgroup_limits(root)])


def _cgroup_limits(root: Path) -> list[int]:
    """A limit on any enclosing group also binds. Version 2 names no controller; version 1 names memory."""
    limits = []
    for line in _text(root / "proc/self/cgroup").splitlines():
        controllers, _, group = line.partition(":")[2].partition(":")
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, name = ("memory", "memory.limit_in_bytes") if controllers else ("", "memory.max")
        own = Path(group.lstrip("/"))
        texts = (_text(root / "sys/fs/cgroup" / mount / folder / name) for folder in (own, *own.parents))
        limits += [int(text) for text in texts if text.isdigit()]
    return limits


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8").strip()
    except (OSError, ValueError):
        return ""


def check_memory(needed: int, what: str) -> None:
    """Stop with a message, and not by the system's hand. Growing an array briefly takes twice its size."""
    if needed > 1 << 24 and 2 * needed > (memory := memory_limit()):
        raise InputError(
            f"{what} need {2 * needed / 1e9:.1f} GB of memory, and the limit here is {memory / 1e9:.1f} GB. "
            "Simulate fewer seals, years or loci."
        )
