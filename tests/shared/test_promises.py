"""What users' programs and stored files rely on.

After adding to the public API, record it with: python tests/shared/test_promises.py
"""

import dataclasses
import importlib
import inspect
import io
import re
import shutil
import subprocess
import sys
import typing
from pathlib import Path

import pandas as pd
import pytest
import typer.main
from pydantic import BaseModel

import haulout
from haulout.cli.app import build_app
from haulout.scenario.document import Section
from haulout.studies.kinds import STUDY_KINDS, study_schema

PINNED = Path(__file__).with_name("public_api.txt")
STORED = Path(__file__).with_name("format-1")
PACKAGES = (
    "haulout",
    "sealstats.genetics",
    "sealstats.recapture",
    "sealstats.abundance",
    "sealstats.formats.genotypes",
)


def _arguments(name, function):
    yield name
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name not in ("self", "cls")]
    parameters = [p for p in parameters if not (p.name.startswith("_") and p.kind is p.KEYWORD_ONLY)]
    for position, p in enumerate(parameters, 1):
        place = position if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD) else "keyword"
        yield f"{name} argument {p.name}: {place}, {'needed' if p.default is p.empty else 'optional'}"


def _names(package):
    module = importlib.import_module(package)
    for name in module.__all__:
        value, path = getattr(module, name), f"{package}.{name}"
        if not inspect.isclass(value):
            yield from _arguments(path, value) if callable(value) else [path]
            continue
        yield path
        if dataclasses.is_dataclass(value):
            yield from (f"{path}.{field.name}" for field in dataclasses.fields(value) if field.name[0] != "_")
        ours = [
            c for c in value.__mro__ if c.__module__.startswith(("haulout", "sealstats")) and c is not Section
        ]
        for member, held in {k: v for c in reversed(ours) for k, v in vars(c).items()}.items():
            if not member.startswith(("_", "model_")) or (
                member == "__init__" and name not in ("Seal", "Results")
            ):
                held = getattr(held, "__func__", held)
                yield from (
                    _arguments(f"{path}.{member}", held) if inspect.isfunction(held) else [f"{path}.{member}"]
                )


def _keys(kind, path):
    if inspect.isclass(kind) and issubclass(kind, BaseModel):
        for key, field in kind.model_fields.items():
            yield path + key
            yield from _keys(field.annotation, f"{path}{key}.")
    for part in typing.get_args(kind):
        yield from _keys(part, path)


def public_api():
    lines = {line for package in PACKAGES for line in _names(package)}
    for name, command in typer.main.get_command(build_app()).commands.items():
        lines |= {
            f"command {name} {option}"
            for parameter in command.params
            for option in parameter.opts + parameter.secondary_opts
        }
    lines |= set(_keys(haulout.Scenario, "scenario key "))
    lines |= {key for kind in STUDY_KINDS for key in _keys(study_schema(kind), f"{kind} key ")}
    return lines | {f"bundled {entry.name}" for entry in haulout.scenarios()}


def promised(lines):
    """Of a class's members, only the constructor and those that the docs name are promised."""
    pages = [
        page for page in (Path(__file__).parents[2] / "docs").rglob("*.md") if not page.stem.endswith("-keys")
    ]
    texts = [page.read_text(encoding="utf-8") for page in pages]

    def is_promised(line):
        member = re.match(r"[a-z.]+\.([A-Z]\w*)\.(\w+)", line)
        if not member or member[2] == "__init__":
            return True
        start = "[.`]" if line.startswith("haulout") else r"\."
        return any(
            re.search(rf"\b{member[1]}\b", text) and re.search(rf"{start}{member[2]}\b", text)
            for text in texts
        )

    return set(filter(is_promised, lines))


def test_the_public_api_is_the_one_promised():
    pinned, found = set(PINNED.read_text().splitlines()), public_api()
    kept = found | {line.replace(", optional", ", needed") for line in found}
    assert sorted(pinned - kept) == [], "these were promised, and must keep working"
    assert sorted(promised(found) - pinned) == [], "these are new: make them private, or record them"


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("import sealstats.genetics, sealstats.recapture; from sealstats.abundance import *", "haulout mesa"),
        ("from haulout.cli.app import build_app; build_app()", "numpy pydantic"),
        ("import haulout; haulout.check('north-sea')", "mesa numba pandas matplotlib h5py scipy"),
    ],
)
def test_nothing_imports_more_than_it_needs(code, absent):
    loaded = subprocess.check_output(
        [sys.executable, "-c", f"{code}\nimport sys; print(*sys.modules)"], text=True
    ).split()
    assert set(absent.split()) & set(loaded) == set()


@pytest.fixture
def stored(cli, tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    return cli


def test_results_of_format_1_open_whole(stored):
    tables = sorted(STORED.glob("tables/**/*.csv"))
    names = [path.relative_to(STORED / "tables").with_suffix("").as_posix() for path in tables]
    assert set(names) <= set(stored("table", "results.h5").out.split())
    assert len(names) > 20
    for name, path in zip(names, tables, strict=True):
        expected, found = pd.read_csv(path), pd.read_csv(io.StringIO(stored("table", "results.h5", name).out))
        pd.testing.assert_frame_equal(found[expected.columns], expected)
    assert (
        haulout.open_results("results.h5").scenario.model_dump()
        == haulout.load_scenario("scenario.toml").model_dump()
    )
    assert "Format 1" in haulout.report("results.h5", "page").read_text()


def test_a_checkpoint_of_format_1_continues(stored):
    last = pd.read_csv(STORED / "tables" / "seals.csv").query("year == 2003").reset_index(drop=True)
    continued = haulout.run("scenario.toml", overrides={"continue_from": "results.h5", "years": 1}, workers=1)
    pd.testing.assert_frame_equal(continued.table("seals")[last.columns], last, check_dtype=False)
    assert continued.census().query("year == 2004")["pups"].sum() > 0


def test_a_study_of_format_1_runs(stored):
    summary = haulout.sweep("study.toml", workers=1).summary
    assert len(summary) == 2
    assert summary["mean"].is_monotonic_increasing


if __name__ == "__main__":
    pinned = {*PINNED.read_text().splitlines(), *promised(public_api())}
    PINNED.write_text("".join(f"{line}\n" for line in sorted(pinned)))
