"""The time and disk that work will need, in words."""

import logging
import shutil
from pathlib import Path

log = logging.getLogger(__name__)


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} seconds" if seconds >= 1.5 else "a second"


def size(count: float) -> str:
    for unit, length in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if count >= length:
            return f"{count / length:,.1f} {unit}"
    return f"{max(count / 1e3, 1):.0f} kB"


def announce(label: str, seconds: float, workers: int, disk: float, folder: Path | None) -> None:
    """Say what is ahead, and warn if the disk will not hold it. `seconds` is summed over workers."""
    needs = f"about {duration(seconds / workers)} on {workers} worker{'s' * (workers > 1)}"
    log.info("%s: %s%s.", label, needs, f", and {size(disk)} of disk" if folder else "")
    if folder and disk > (free := shutil.disk_usage(folder).free):
        log.warning("%s has only %s free. If it fills, free some space and add --resume.", folder, size(free))
