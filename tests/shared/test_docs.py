"""The examples in the docs work, and the docs are whole.

On each page, in order and in an empty folder: a block headed `toml file=NAME` is saved as NAME, the `haulout`
commands of an `sh` block are run, and a `python` block is executed. `console` blocks need the reader's own
files or a long time; of those, the commands and options must exist.
"""

import re
import runpy
import shlex
from pathlib import Path

import pytest
import typer.main

from haulout.cli.app import build_app

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
COMMANDS = typer.main.get_command(build_app()).commands


def _name(page):
    return page.relative_to(ROOT).as_posix()


def _blocks(page):
    return re.findall(r"(?ms)^```(\w*)(?: file=(\S+))?\n(.*?)^```", page.read_text(encoding="utf-8"))


def _commands(block):
    lines = block.replace("\\\n", " ").splitlines()
    return [words for line in lines if (words := shlex.split(line.removeprefix("$ "), comments=True))]


@pytest.mark.parametrize(
    "page", [p for p in PAGES if {"sh", "python"} & {b[0] for b in _blocks(p)}], ids=_name
)
def test_the_examples_run(page, cli):
    names = {"__name__": "__main__"}
    for language, file, block in _blocks(page):
        if file:
            Path(file).write_text(block, encoding="utf-8")
        elif language == "python":
            exec(compile(block, str(page), "exec"), names)
        elif language == "sh":
            for words in _commands(block):
                assert words[0] == "haulout", (
                    f"{page.name}: only haulout commands can be run; use a console block"
                )
                end = words.index(">") if ">" in words else len(words)
                outcome = cli(*words[1:end])
                assert outcome.status == 0, f"{page.name}: {shlex.join(words)}\n{outcome.err}"
                if end < len(words):
                    Path(words[end + 1]).write_text(outcome.out, encoding="utf-8")


def _assert_exists(words):
    options = {
        name for parameter in COMMANDS[words[1]].params for name in parameter.opts + parameter.secondary_opts
    }
    assert {word.partition("=")[0] for word in words if word.startswith("--")} <= options | {"--help"}, words


@pytest.mark.parametrize("page", PAGES, ids=_name)
def test_links_and_commands_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", linked.read_text(encoding="utf-8"))
            assert anchor in [
                re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
    for language, _, block in _blocks(page):
        if language == "console":
            for words in _commands("\n".join(re.findall(r"(?m)^(?:\$ )?haulout [a-z](?:\\\n|.)*", block))):
                _assert_exists(words)


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_help_with_an_example(cli, name):
    assert "Example" in cli(name, "--help").out
    _assert_exists(
        shlex.split(re.search(rf"haulout {name}\b.*", COMMANDS[name].help.partition("Example")[2])[0])
    )


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [_name(page) for page in PAGES[1:] if f"({_name(page)})" not in readme] == []


def test_the_reference_is_that_of_the_schemas():
    for name, text in runpy.run_path(str(ROOT / "docs" / "make_reference.py"))["pages"]().items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == text, (
            "run: python docs/make_reference.py"
        )
