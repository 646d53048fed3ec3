"""What is open in the workbench, as ordinary files and the commands that run them."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath

from haulout.scenario.baseline import Hold
from haulout.scenario.bundled import FOLDER
from haulout.studies.dashboard.checking import moves_the_start, start_of
from haulout.studies.dashboard.drafts import Draft
from haulout.studies.dashboard.editing import Content
from haulout.studies.dashboard.jobs import Command, argument
from haulout.studies.dashboard.workspace import Workspace
from haulout.studies.kinds import study_schema
from sealstats.errors import InputError


@dataclass(frozen=True)
class Opened:
    """A draft as it now stands in the form, and the name that it is to be saved under."""

    draft: Draft
    content: Content
    file: str
    hold: Hold = "environment"
    """For a pinned scenario: what stays the same when a rate is changed."""

    @property
    def name(self) -> str:
        return str(self.content.get("name", PurePosixPath(self.file).stem))

    @property
    def needs_scenario(self) -> bool:
        kind = self.draft.kind
        on_scenario = kind != "run" and "scenario" in study_schema(kind).model_fields
        return on_scenario and ("scenario" in self.content or "catalogue" not in self.content)


class Project:
    """`opened` is by kind, with the pinned scenario as "baseline".

    With `folder`, the files are a copy for one job, all in that folder.
    """

    def __init__(self, workspace: Workspace, opened: dict[str, Opened], folder: str | None = None) -> None:
        self._workspace, self._opened, self._folder = workspace, opened, folder
        self.files: dict[str, bytes] = {}
        self.owners: dict[str, object] = {}
        """By file, the piece of work that it is. A study on another scenario is another piece."""

    def add(self, kind: str) -> str:
        """Put one file among `files`, with those that it needs, and give its name."""
        opened, name = self._opened[kind], self._name(kind)
        names = {}
        if opened.needs_scenario:
            if "run" not in self._opened:
                raise InputError("This study needs a scenario. Choose one on the Start page.")
            names["scenario"] = self.add("run")
        if kind == "run" and self.held_start:
            names["baseline"] = self.add("baseline")
        self.owners[name] = id(opened.draft), self.owners.get(names.get("scenario", ""))
        path = self._workspace.inside(name)
        others = {key: self._workspace.inside(other) for key, other in names.items()}
        self.files[name] = opened.draft.text_for(opened.content, path, others, self._place).encode()
        return name

    def commands(self) -> list[Command]:
        """Those that repeat the work from the saved files."""
        names = {kind: argument(self._name(kind)) for kind in self._opened}
        commands = [[kind, name] for kind, name in names.items() if kind not in ("run", "baseline")]
        if "baseline" not in names:
            return [["run", names["run"]], *commands] if "run" in names else commands
        outs = {kind: f"outputs/{Path(names[kind]).stem}" for kind in ("baseline", "run")}
        runs = [["run", names[kind], "--out", out] for kind, out in outs.items()]
        return [*runs, ["report", *outs.values(), "--out", f"{outs['run']}-comparison"], *commands]

    def _name(self, kind: str) -> str:
        if kind == "baseline":
            return self._name("run").removesuffix(".toml") + "-baseline.toml"
        name = self._opened[kind].file.strip().replace("\\", "/").removesuffix(".toml")
        if not PurePosixPath(name).name:
            raise InputError("Each file needs a name. Give one on the Save page.")
        return f"{self._folder}/{PurePosixPath(name).name}.toml" if self._folder else f"{name}.toml"

    def check_names(self) -> None:
        names = [self._name(kind).casefold() for kind in self._opened]
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"Two files would be saved as {twice[0]}. Give each a name of its own.")

    @cached_property
    def held_start(self) -> Content | None:
        """The baseline that the scenario takes from the pinned one, if it needs it."""
        pinned, path = self._opened.get("baseline"), self._workspace.root / "draft.toml"
        if not pinned or pinned.hold != "environment":
            return None
        is_needed = moves_the_start(pinned.content, self._opened["run"].content, path)
        return start_of(pinned.content, path) if is_needed else None

    def _place(self, file: Path) -> Path:
        """A saved file takes its own copy of any bundled data, so that it works on another computer."""
        if self._folder or file.parent != FOLDER / "data":
            return file
        self.files[f"data/{file.name}"] = file.read_bytes()
        return self._workspace.root / "data" / file.name
