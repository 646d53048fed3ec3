"""All that the page can ask of the workbench. Each action takes and gives what JSON can hold."""

import base64
import json
import re
import shutil
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from haulout.scenario.bundled import FOLDER, locate, scenarios
from haulout.scenario.document import Document, read_document
from haulout.scenario.keys import Overrides, parse_overrides
from haulout.scenario.loading import load_scenario
from haulout.scenario.resolving import apply_changes
from haulout.scenario.schema import Scenario
from haulout.studies.dashboard import checking
from haulout.studies.dashboard.arrangement import blank
from haulout.studies.dashboard.data import DataFile
from haulout.studies.dashboard.drafts import Draft, plain
from haulout.studies.dashboard.editing import Content
from haulout.studies.dashboard.forms import form
from haulout.studies.dashboard.jobs import Command, Job, typed
from haulout.studies.dashboard.project import Opened, Project
from haulout.studies.dashboard.workspace import Workspace
from haulout.studies.kinds import STUDY_KINDS
from sealstats.errors import InputError, unknown
from sealstats.formats.text import PathLike

Json = dict[str, Any]

_ACTIONS: dict[str, Callable[..., Json]] = {}
_AT_ONCE = {"job", "cancel"}  # the others take turns, since a model is not made to be shared by threads
_MOST_WATCHED = 4


def action(method: Callable[..., Json]) -> Callable[..., Json]:
    _ACTIONS[method.__name__] = method
    return method


class Workbench:
    """Each tab holds the settings that it edits. Here are the texts that they came from, and the jobs."""

    def __init__(self, folder: Path, source: PathLike | Scenario | None = None, overrides: Overrides = None):
        self.workspace = Workspace(folder)
        self._drafts: list[Draft] = []
        self._jobs: list[Job] = []
        self._watched: dict[str, Any] = {}
        self._turn = threading.Lock()
        self._first = self._given(source, overrides)

    def answer(self, name: str, arguments: Json) -> Json:
        if name not in _ACTIONS:
            raise InputError(unknown("action", name, _ACTIONS))
        if name in _AT_ONCE:
            return _ACTIONS[name](self, **arguments)
        with self._turn, checking.hearing():
            return plain(_ACTIONS[name](self, **arguments))

    def close(self) -> None:
        for job in self._jobs:
            job.cancel()

    @action
    def start(self) -> Json:
        return {
            "folder": str(self.workspace.root),
            "bundled": [entry._asdict() for entry in scenarios()],
            "files": self.workspace.files(),
            "first": self._first,
        }

    @action
    def reports(self) -> Json:
        return {"reports": self.workspace.reports()}

    @action
    def form(self, kind: str) -> Json:
        return {"fields": form(kind)}

    @action
    def new(self, kind: str) -> Json:
        path = self.workspace.unused("my-scenario" if kind == "run" else kind)
        text = "" if kind == "run" else f'kind = "{kind}"\n'
        return {kind: self._opened(Draft(text, path, self.workspace.root), blank(kind))}

    @action
    def open(self, file: str = "", bundled: str = "") -> Json:
        names = [entry.name for entry in scenarios()]
        if not file and bundled not in names:
            raise InputError(unknown("bundled name", bundled, names))
        return self._open(self._listed(file) if file else FOLDER / f"{bundled}.toml")

    @action
    def upload(self, name: str, content: str) -> Json:
        return {"file": self.workspace.keep(name, base64.b64decode(content))}

    @action
    def check(self, opened: Json, pinned: Json | None = None, scenario: Json | None = None) -> Json:
        """`scenario` is a study's, and `pinned` is the baseline of that, or of the scenario `opened`."""
        one = self._one(opened)
        kind, path = one.draft.kind, self.workspace.root / "draft.toml"
        held = self._held(pinned)
        if kind != "run":
            named, on = {"scenario": "the open one"} if one.needs_scenario else {}, None
            if named and scenario:
                with suppress(InputError):  # its own page says what is wrong
                    on = checking.scenario_of(self._one(scenario).content, path, held)
            return checking.check_study(kind, one.content | named, path, on)
        found = checking.check_scenario(one.content, path, held)
        if pinned is None:
            return found
        before = self._one(pinned).content
        return found | {
            "changes": checking.changes(before, one.content),
            "moves_start": checking.moves_the_start(before, one.content, path),
        }

    @action
    def read(self, data: Json) -> Json:
        table = DataFile(**data)
        self._listed(table.file)
        return table.account(self.workspace.root)

    @action
    def run(self, kind: str, project: Json, against: str | None = None, dry_run: bool = False) -> Json:
        """Run one of the open files. `against` is the folder of a run to compare it with."""
        opened = self._project(project)
        folder = self.workspace.new_folder(_stem(opened[kind].file) + "-run" * (kind == "run"))
        copy = Project(self.workspace, opened, folder)
        try:
            commands = [[kind, copy.add(kind), "--out", folder, *["--dry-run"] * dry_run]]
        except InputError:
            shutil.rmtree(self.workspace.inside(folder))
            raise
        self.workspace.write(copy.files, copy.owners)
        # What the page must keep, should this run be pinned.
        kept: Json = {"start": copy.held_start} if kind == "run" and copy.held_start else {}
        if against:
            earlier = self.workspace.name(self.workspace.inside(against))
            commands[0].append("--no-report")
            if opened["run"].name == opened["baseline"].name:
                name = _as_changed(opened["run"], opened["baseline"])
                kept["name"] = name = name + " again" * (name == project["baseline"].get("name"))
                commands[0].append(f"--set=name={json.dumps(name, ensure_ascii=False)}")
            commands.append(["report", earlier, folder, "--out", f"{folder}/comparison"])
        return self._begin(folder, commands) | kept

    @action
    def analyse(self, data: Json) -> Json:
        table = DataFile(**data)
        self._listed(table.file)
        folder = self.workspace.new_folder(f"{_stem(table.file)}-{table.command()[0]}")
        return self._begin(folder, [[*table.command(), "--out", folder]])

    @action
    def job(self, job: int) -> Json:
        return self._jobs[job].status

    @action
    def cancel(self, job: int) -> Json:
        self._jobs[job].cancel()
        return self._jobs[job].status

    @action
    def watch(self, tab: str, opened: Json, pinned: Json | None = None, replicate: int = 1) -> Json:
        from haulout.studies.dashboard.live import Live  # Mesa is slow to import

        before = self._held(pinned)
        scenario = checking.scenario_of(self._one(opened).content, self.workspace.root / "draft.toml", before)
        self._watched = dict([*self._watched.items()][1 - _MOST_WATCHED :])
        self._watched[tab] = Live(scenario, replicate)
        return self._watched[tab].state()

    @action
    def step(self, tab: str) -> Json:
        if tab not in self._watched:
            raise InputError("This replicate has been put away. Press Restart.")
        self._watched[tab].step()
        return self._watched[tab].state()

    @action
    def save(self, project: Json, data: list[Json], write: bool, replace: list[str]) -> Json:
        """Without `write`, only show the files. A file in the way is replaced only if `replace` names it."""
        opened = self._project(project)
        saved = Project(self.workspace, opened)
        saved.check_names()
        for kind in opened:
            saved.add(kind)
        in_the_way = [
            name for name in self.workspace.in_the_way(saved.files, saved.owners) if name not in replace
        ]
        if write := write and not in_the_way:
            self.workspace.write(saved.files, saved.owners)
        commands = [*saved.commands(), *(DataFile(**one).command() for one in data)]
        return {
            "saved": write,
            "in_the_way": in_the_way,
            "texts": {name: text.decode() for name, text in saved.files.items() if name.endswith(".toml")},
            "commands": list(map(typed, commands)),
        }

    def _begin(self, folder: str, commands: list[Command]) -> Json:
        self._jobs.append(Job(self.workspace, folder, commands))
        return {"job": len(self._jobs) - 1}

    def _listed(self, file: str) -> Path:
        """A file of the folder, to read. It may be a link to one elsewhere."""
        if Path(file).is_absolute() or ".." in Path(file).parts or not (self.workspace.root / file).is_file():
            raise InputError(f"{file}: no such file in {self.workspace.root}. Choose it again.")
        return self.workspace.root / file

    def _given(self, source: PathLike | Scenario | None, overrides: Overrides) -> Json:
        """What the command line or the caller asked for. A fault in its settings is theirs to hear of."""
        if source is None:
            if overrides:
                raise InputError("--set changes a scenario. Name one, as in: haulout dashboard north-sea")
            return {}
        root = self.workspace.root
        if isinstance(source, Scenario):
            text = load_scenario(source, overrides).to_toml()
            return {"run": self._opened(Draft(text, root / f"{_stem(source.name)}.toml", root))}
        opened = self._open(locate(source))
        first = next(iter(opened.values()))
        document = Document(first["content"], str(source), root)
        if first["kind"] == "run":
            load_scenario(source, overrides)
            apply_changes(document, parse_overrides(overrides))
        else:
            document.override(overrides)
        first["content"] = plain(document.content)
        return opened

    def _open(self, path: Path) -> Json:
        """A file, and then the scenario that it names, by kind."""
        document = read_document(path)
        draft = Draft(document.text, path.absolute(), self.workspace.root)
        if draft.kind not in ("run", *STUDY_KINDS):
            raise document.error(["kind"], unknown("kind", draft.kind, ["run", *STUDY_KINDS]))
        opened = {draft.kind: self._opened(draft)}
        if draft.kind != "run" and isinstance(scenario := document.content.get("scenario"), str):
            read_document(named := locate(scenario, path.parent)).expect("run")
            opened |= self._open(named)
        return opened

    def _opened(self, draft: Draft, content: Content | None = None) -> Json:
        root, path = self.workspace.root, draft.path.resolve()
        is_ours = path.is_relative_to(root) and path.parent != FOLDER
        self._drafts.append(draft)
        return {
            "id": len(self._drafts) - 1,
            "kind": draft.kind,
            "file": self.workspace.name(path) if is_ours else draft.path.name,
            "content": plain(draft.content if content is None else content),
        }

    def _one(self, opened: Json) -> Opened:
        draft = self._drafts[opened["id"]]
        return Opened(
            draft, draft.restored(opened["content"]), opened["file"], opened.get("hold", "environment")
        )

    def _held(self, pinned: Json | None) -> Content | None:
        """The pinned scenario, if changes start from its seals in its habitat."""
        return one.content if pinned and (one := self._one(pinned)).hold == "environment" else None

    def _project(self, project: Json) -> dict[str, Opened]:
        return {kind: self._one(opened) for kind, opened in project.items()}


def _as_changed(run: Opened, baseline: Opened) -> str:
    """A name for the legend, which gives the change if it is of one number."""
    match checking.changes(baseline.content, run.content):
        case [{"label": label, "after": int() | float() as value}]:
            return f"{run.name[:100]}, with {label[:70]} at {value}"
    return f"{run.name[:180]} as changed"


def _stem(file: str) -> str:
    return re.sub(r"[^\w-]+", "-", Path(file).stem).strip("-")[:60] or "work"
