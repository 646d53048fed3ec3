"""One self-contained HTML page, in the order in which a committee reads.

Whatever the order of the calls, the page gives: the finding; the figure or table that answers the question;
the caveats; a list of contents; the detail, under its headings; what the analyst could type to meet the
caveats; how each table was read; and the inputs.
"""

import html
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import jinja2
from matplotlib.figure import Figure

import haulout
from haulout.pages.blocks import Block, Paragraph, Picture, Table, titled
from haulout.pages.caveats import grouped, without_instructions
from haulout.scenario.bundled import FOLDER

if TYPE_CHECKING:
    import pandas as pd

REPORT = "report.html"

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("haulout.pages", "."), autoescape=True, trim_blocks=True, lstrip_blocks=True
)


@dataclass
class _Section:
    heading: str
    blocks: list[Block] = field(default_factory=list)


class Page:
    """Everything added is plain text, and is escaped. `about` is a line under the title."""

    def __init__(self, title: str, finding: str, about: str = "") -> None:
        self.title = title
        self.finding = finding
        self.about = about
        self.warnings: list[str] = []
        self._sections = [_Section("")]
        self._answers: list[Block] = []
        self._instructions: list[str] = []
        self._read: list[str] = []
        self._facts: dict[str, Any] = {}
        self._listing = ""

    def heading(self, text: str) -> None:
        """Start a section of the detail. One that stays empty is left out."""
        self._sections.append(_Section(titled(text)))

    def text(self, text: str) -> None:
        self._add(Paragraph(text))

    def warning(self, text: str) -> None:
        """Add a caveat, unless the page has it already."""
        if text and text not in self.warnings:
            self.warnings.append(text)

    def instruction(self, text: str) -> None:
        """Add a note for the analyst, which may name keys and commands. These come after the detail."""
        self._instructions.append(text)

    def table(
        self,
        frame: "pd.DataFrame",
        caption: str = "",
        *,
        answer: bool = False,
        name: str = "",
        data: "pd.DataFrame | None" = None,
    ) -> None:
        """Add a table, which downloads as NAME.csv. Give the plain numbers as `data` if `frame` words them.

        `answer` puts it under the finding. If nothing is marked so, the first figure or table goes there.
        """
        if frame.empty:
            return
        name = self._unused(name or self._sections[-1].heading.lower() or "table", Table)
        self._add(Table(frame.copy(), (frame if data is None else data).copy(), name, caption), answer)

    def figure(self, figure: Figure, name: str, caption: str, *, answer: bool = False) -> None:
        """Add a figure, which is also saved as figures/NAME.svg and .png. `answer` is as for a table."""
        self._add(Picture(figure, self._unused(name, Picture), caption), answer)

    def read(self, lines: Iterable[str]) -> None:
        """Say how a table of data was read. An indented line is a point under the line before."""
        lines = [line for line in lines if line.strip()]
        if not any(self._read[at : at + len(lines)] == lines for at in range(len(self._read))):
            self._read += lines

    def inputs(self, facts: Mapping[str, Any], listing: str = "") -> None:
        """Say what produced the page: files, seed and settings, and the full input as `listing`."""
        self._facts |= facts
        self._listing = listing or self._listing

    @property
    def figures(self) -> dict[str, Figure]:
        return {picture.name: picture.figure for picture in self._all(Picture)}

    @property
    def pictures(self) -> list[Picture]:
        return self._all(Picture)

    def html(self) -> str:
        answers = self._answers or self._all(Table | Picture)[:1]
        opening, *sections = (
            _Section(section.heading, [block for block in section.blocks if block not in answers])
            for section in self._sections
        )
        return _TEMPLATES.get_template("page.html").render(
            page=self,
            answers=answers,
            caveats=grouped(list(dict.fromkeys(map(without_instructions, self.warnings)))),
            instructions=[one for one in self.warnings if without_instructions(one) != one]
            + self._instructions,
            opening=opening.blocks,
            sections=[section for section in sections if section.blocks],
            read=list(map(_fact, self._read)),
            facts={name: _fact(value) for name, value in self._facts.items()}
            | {"haulout version": haulout.__version__},
            listing=self._listing,
        )

    def _repr_html_(self) -> str:
        """For Jupyter: in a frame, so that the page's style and the notebook's leave each other alone."""
        # Without the base, a link in the contents would load the notebook inside the frame.
        source = html.escape(self.html().replace("<head>", '<head><base href="about:srcdoc">', 1))
        style = "width: 100%; height: 42rem; border: 0"
        return f'<iframe title="{html.escape(self.title)}" srcdoc="{source}" style="{style}"></iframe>'

    def files(self) -> dict[str, bytes]:
        """The figures and then the page, by their paths within an output folder."""
        files: dict[str, bytes] = {}
        for picture in self._all(Picture):
            files |= {f"figures/{picture.name}.svg": picture.svg, f"figures/{picture.name}.png": picture.png}
        return files | {REPORT: self.html().encode(errors="replace")}

    def _add(self, block: Block, answer: bool = False) -> None:
        self._sections[-1].blocks.append(block)
        if answer:
            self._answers.append(block)

    def _all(self, kind: Any) -> list[Any]:
        return [block for section in self._sections for block in section.blocks if isinstance(block, kind)]

    def _unused(self, name: str, kind: type) -> str:
        """A name for a file, distinct even where capitals make no difference."""
        stem = re.sub(r"[^\w-]+", "-", name).encode()[:100].decode(errors="ignore")
        taken = {block.name.casefold() for block in self._all(kind)}
        names = (f"{stem}-{number}" if number > 1 else stem for number in range(1, len(taken) + 2))
        return next(name for name in names if name.casefold() not in taken)


def _fact(value: Any) -> str:
    """Where haulout is installed is nothing to a reader."""
    if isinstance(value, list | tuple):
        return ", ".join(map(_fact, value))
    text = f"{value:.6g}" if isinstance(value, float) else str(value)
    return text.replace(f"{FOLDER}{os.sep}", "the bundled ")
