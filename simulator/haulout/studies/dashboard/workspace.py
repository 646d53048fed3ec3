"""The folder where the workbench was started, which is the only place that it writes."""

import datetime
import html
import itertools
import os
import re
from collections.abc import Mapping
from pathlib import Path

from haulout.results.folder import write_whole
from sealstats.errors import InputError

RUNS = "outputs/workbench"
_MOST_FILES, _MOST_FOLDERS, _DEEPEST = 500, 300, 2
_MOST_REPORTS, _OPENING = 100, 30_000  # bytes, within which a report has its title and finding


class Workspace:
    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self._written: dict[Path, tuple[object, bytes]] = {}

    def inside(self, name: str | Path) -> Path:
        """The path of a name, which must be in the folder once every link is followed."""
        try:
            path = (self.root / name).resolve()
        except (OSError, ValueError, RuntimeError):
            raise InputError(f"{name!r} cannot be the name of a file. Choose another.") from None
        if not path.is_relative_to(self.root):
            raise InputError(
                f"{name} is outside {self.root}, and the workbench keeps to the folder where it was started. "
                "Choose a name within it."
            )
        return path

    def name(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix()

    def files(self) -> list[str]:
        """The user's files near the top of the folder, without results."""
        found: list[str] = []
        for folder, below, names in itertools.islice(os.walk(self.root), _MOST_FOLDERS):
            deep = len(Path(folder).relative_to(self.root).parts) >= _DEEPEST
            below[:] = sorted(n for n in below if not (deep or n.startswith((".", "_")) or n == "outputs"))
            found += [self.name(Path(folder, n)) for n in sorted(names) if not n.startswith((".", "~$"))]
        return sorted(found, key=lambda name: name.count("/"))[:_MOST_FILES]

    def reports(self) -> list[dict[str, str]]:
        """Those that the workbench has written here, today or before, the newest first."""
        runs = self.root / RUNS
        pages = [p for p in (*runs.glob("*/*.html"), *runs.glob("*/comparison/*.html")) if p.is_file()]
        found = []
        for page in sorted(pages, key=os.path.getmtime, reverse=True)[:_MOST_REPORTS]:
            with page.open(encoding="utf-8", errors="replace") as file:
                opening = re.search(r'(?s)<h1>(.*?)</h1>.*?class="finding">(.*?)</p>', file.read(_OPENING))
            if opening:
                title, finding = map(html.unescape, opening.groups())
                when = datetime.datetime.fromtimestamp(page.stat().st_mtime).strftime("%d %b %Y, %H:%M")
                found.append({"report": self.name(page), "title": title, "finding": finding, "when": when})
        return found

    def in_the_way(self, files: dict[str, bytes], owners: Mapping[str, object]) -> list[str]:
        """Those that would replace something, other than what was last saved there for the same owner."""
        return [
            name
            for name, content in files.items()
            if (path := self.inside(name)).exists()
            and (
                path.is_dir()
                or (held := path.read_bytes()) != content
                and self._written.get(path) != (owners.get(name), held)
            )
        ]

    def write(self, files: dict[str, bytes], owners: Mapping[str, object]) -> None:
        paths = {name: self.inside(name) for name in files}
        for name, path in paths.items():
            write_whole(path, files[name])
            self._written[path] = owners.get(name), files[name]

    def unused(self, stem: str) -> Path:
        """For a new scenario or study."""
        paths = (self.root / f"{stem}{f'-{number}' * (number > 1)}.toml" for number in itertools.count(1))
        return next(path for path in paths if not os.path.lexists(path))

    def keep(self, name: str, content: bytes) -> str:
        """Copy a file from the browser into the folder, beside any other of its name. Data go in data/."""
        wanted = Path(re.sub(r'[\x00-\x1f<>:"|?*]', "-", re.split(r"[/\\]", name)[-1]).lstrip(". ") or "file")
        within = "" if wanted.suffix == ".toml" else "data/"
        for number in itertools.count(1):
            kept = f"{within}{wanted.stem[:150]}{f'-{number}' * (number > 1)}{wanted.suffix}"
            if not (path := self.inside(kept)).exists():
                write_whole(path, content)
            if path.is_file() and path.read_bytes() == content:
                break
        return kept

    def new_folder(self, stem: str) -> str:
        """An empty folder for one piece of work."""
        self.inside(RUNS).mkdir(parents=True, exist_ok=True)
        for number in itertools.count(1):
            name = f"{RUNS}/{stem}-{number}"
            if not os.path.lexists(self.root / name):
                self.inside(name).mkdir()
                break
        return name
