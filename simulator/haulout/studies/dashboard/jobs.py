"""Long work: haulout's own commands, each in a process that can be stopped."""

import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from haulout.studies.dashboard.forms import place_name
from haulout.studies.dashboard.workspace import Workspace
from haulout.studies.kinds import STUDY_KINDS

Command = list[str]

_PROGRESS = re.compile(r"Progress: (\d+)/(\d+) ?(.*)")


def typed(command: Command) -> str:
    """As it would be typed on this computer."""
    words = ["haulout", *command]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def argument(file: str) -> str:
    """A file's name, such that a command cannot take it for an option."""
    return f"./{file}" if file.startswith("-") else file


class Job:
    """Commands run in turn, which fill the new folder `folder`. The result is that of the last."""

    def __init__(self, workspace: Workspace, folder: str, commands: list[Command]) -> None:
        self._workspace, self._folder, self._commands = workspace, folder, commands
        self._lock = threading.Lock()
        self._process: subprocess.Popen[str] | None = None
        self._cancelled = False
        self.status: dict[str, Any] = {"state": "running", "folder": folder}
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def cancel(self) -> None:
        with self._lock:
            self._cancelled = True
            if self._process and self._process.poll() is None:
                with suppress(ProcessLookupError):
                    if sys.platform == "win32":
                        self._process.kill()
                    else:
                        os.killpg(self._process.pid, signal.SIGKILL)  # with its workers
        self._thread.join()

    def _work(self) -> None:
        try:
            given = self._files()
            for command in self._commands:
                result = self._run(command)
            ending = self._done(result, given)
        except Exception as error:
            ending = {"state": "cancelled"} if self._cancelled else {"state": "failed", "error": str(error)}
            if self._cancelled or isinstance(error, _Refused):
                shutil.rmtree(self._workspace.inside(self._folder), ignore_errors=True)
        self.status = {"folder": self._folder, "commands": list(map(typed, self._commands))} | ending

    def _done(self, result: dict[str, Any], given: set[str]) -> dict[str, Any]:
        if "report" not in result:  # a dry run
            shutil.rmtree(self._workspace.inside(self._folder), ignore_errors=True)
            return {"state": "done", "finding": result["finding"]}
        page = self._workspace.name(self._workspace.inside(result["report"]))
        return {"state": "done", "report": page, "others": sorted(self._files() - given - {page})}

    def _files(self) -> set[str]:
        """Pages and scenarios. Besides a report, a design leaves a schedule and the scenario it inferred."""
        paths = self._workspace.inside(self._folder).iterdir()
        return {self._workspace.name(path) for path in paths if path.suffix in (".html", ".toml")}

    def _run(self, command: Command) -> dict[str, Any]:
        with self._lock:
            if self._cancelled:
                raise InterruptedError
            process = self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "haulout", *command, "--json"],  # -P: no imports from the folder
                cwd=self._workspace.root,
                env=os.environ | {"HAULOUT_PROGRESS": "lines"},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                encoding="utf-8",
                errors="replace",
                start_new_session=True,
            )
        assert process.stdout and process.stderr
        said = []
        with process, ThreadPoolExecutor(1) as reader:
            printed = reader.submit(process.stdout.read)
            for line in process.stderr:
                if found := _PROGRESS.match(line):
                    self.status = self.status | {
                        "done": int(found[1]),
                        "of": int(found[2]),
                        "doing": found[3],
                    }
                else:
                    said.append(line)
        if process.returncode == 2:
            message = re.split(r"(?m)^Error: ", "".join(said))[-1]
            for noise in (f"{self._folder}/", "../../../", " (as overridden)"):
                message = message.replace(noise, "")
            if (kind := command[0]) in ("run", *STUDY_KINDS):
                message = re.sub(
                    r"(?<!\S)\w+(\.\w+)+", lambda key: place_name(kind, key[0]) or key[0], message
                )
            raise _Refused(message.strip())
        if process.returncode:
            raise RuntimeError(f"{typed(command)} stopped unexpectedly.\n{''.join(said[-12:])}")
        return json.loads(printed.result())


class _Refused(Exception):
    """The command found fault with its input."""
