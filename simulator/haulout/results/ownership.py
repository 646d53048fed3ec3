"""Which files of a folder haulout wrote, and for which command.

Each output folder has a record of them, with a digest that shows a later edit. Release 0.1 kept none, so
its files are known by their names and first bytes.
"""

import base64
import hashlib
import json
import re
from pathlib import Path, PurePosixPath
from typing import NamedTuple

RECORD = ".haulout"
FORMAT, VERSION = "haulout-folder", 1


class Entry(NamedTuple):
    command: str
    digest: str | None  # None for a file of release 0.1


Record = dict[str, Entry]  # by the path within the folder, with forward slashes

# The file that shows a command's result, how it begins, and the files that went with it.
_UNRECORDED = (
    ("run", "results.h5", rb"\x89HDF", ""),
    (
        "sweep",
        "study.json",
        rb'\{\s*"format": "haulout.*"kind": "sweep"',
        "runs summary slopes noise failures",
    ),
    ("sensitivity", "study.json", rb'\{\s*"format": "haulout', "runs summary indices noise failures"),
    ("design", "design.json", rb'\{\s*"format": "haulout', "protocols confirmation failures estimates"),
    (
        "calibrate",
        "calibration.json",
        rb'\{\s*"format": "haulout',
        "posterior rounds comparison scenario.toml",
    ),
    (
        "fit",
        "draws.nc",
        rb"\x89HDF",
        "models parameters trajectory projection pbr killed posterior scenario.toml models/*.nc",
    ),
    ("season", "attendance.csv", rb"day,date,unique_sides_of_one_visit,", "protocols best"),
    ("pups", "production.csv", rb"colony,(year,)?production,cv,counts,peak_count,", ""),
    ("pups", "population.csv", rb"year,pups,fitted,expected_pups,", ""),
    ("compare", "comparison.csv", rb"name,observed,low,median,high,", ""),
    (
        "genetics",
        "genetics-by-locus.csv",
        rb"locus,typed,alleles,",
        "genetics-*.csv",
    ),
    ("recapture", "recapture-estimates.csv", rb"[\w,]*estimate", "recapture-*.csv"),
)
_TITLES = {
    "report": rb"<td>haulout report</td>",
    "genetics": rb"<title>Genetics of ",
    "recapture": rb"<title>Capture-recapture: ",
    "compare": rb" against the field</title>",
    "reproduce": rb"<title>Published results, recomputed",
}


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def record_text(record: Record) -> str:
    files = {name: entry._asdict() for name, entry in sorted(record.items())}
    return json.dumps({"format": FORMAT, "version": VERSION, "files": files}, indent=1) + "\n"


def read_record(folder: Path) -> Record:
    """The files that are still there. A damaged record counts as none."""
    try:
        files = json.loads((folder / RECORD).read_bytes())["files"]
        record = {name: Entry(entry["command"], entry["digest"]) for name, entry in files.items()}
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        record = _recognised(folder)
    return {name: entry for name, entry in record.items() if is_inside(name) and _is_file(folder, name)}


def is_inside(name: str) -> bool:
    """A record can come with a folder from anyone, and must not point outside it."""
    path = PurePosixPath(name)
    return bool(path.parts) and not (path.is_absolute() or ".." in path.parts or re.search(r"[\\:]", name))


def _is_file(folder: Path, name: str) -> bool:
    return (folder / name).is_file() and not (folder / name).is_symlink()


def _recognised(folder: Path) -> Record:
    owners: dict[str, str] = {}
    for command, name, start, others in _UNRECORDED:
        if name not in owners and re.match(start, _head(folder / name), re.DOTALL):
            others += " .finished" * (name == "results.h5" or name.endswith(".json"))
            patterns = [other if "." in other else f"{other}.csv" for other in others.split()]
            found = [path.relative_to(folder).as_posix() for each in patterns for path in folder.glob(each)]
            owners = dict.fromkeys([name, *found], command) | owners
    untitled = [command for command in owners.values() if command not in _TITLES and command != "run"]
    for page in ("report.html", "genetics.html", "recapture.html", "comparison.html"):
        html = _head(folder / page, -1)
        commands = [command for command, title in _TITLES.items() if title in html] + untitled
        if b"<th>haulout version</th>" in html and commands:
            owners[page] = commands[0]
            for figure in folder.glob("figures/*.png"):
                if (image := _head(figure, -1)) and base64.b64encode(image) in html:
                    owners[f"figures/{figure.name}"] = commands[0]
    return {name: Entry(command, None) for name, command in owners.items()}


def _head(path: Path, size: int = 1 << 20) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError:
        return b""
