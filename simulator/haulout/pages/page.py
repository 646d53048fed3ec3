"""One self-contained HTML page: the finding first, then figures and tables, then the inputs."""

import base64
import io
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2
from matplotlib.figure import Figure

import haulout
from haulout.pages.numbers import show
from haulout.pages.style import styled
from haulout.results.folder import write_whole

if TYPE_CHECKING:
    import pandas as pd

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("haulout.pages", "."), autoescape=True, trim_blocks=True, lstrip_blocks=True
)


class Page:
    """Everything added is plain text, and is escaped."""

    def __init__(self, title: str, finding: str) -> None:
        self.title = title
        self.finding = finding
        self._blocks: list[dict[str, Any]] = []
        self._images: dict[str, bytes] = {}

    def heading(self, text: str) -> None:
        self._blocks.append({"kind": "heading", "text": text})

    def text(self, text: str) -> None:
        self._blocks.append({"kind": "text", "text": text})

    def warning(self, text: str) -> None:
        self._blocks.append({"kind": "warning", "text": text})

    def table(self, frame: "pd.DataFrame", caption: str = "") -> None:
        headings = [str(name) for name in frame.columns]
        rows = [list(map(show, row, headings)) for row in frame.itertuples(index=False)]
        numeric = [kind.kind in "iuf" for kind in frame.dtypes]
        self._blocks.append(
            {"kind": "table", "text": caption, "headings": headings, "rows": rows, "numeric": numeric}
        )

    def figure(self, figure: Figure, name: str, caption: str) -> None:
        """Add a figure, which is also saved as figures/NAME.png."""
        image = io.BytesIO()
        with styled():
            figure.savefig(image, format="png", dpi=130, metadata={"Software": None})
        stem = re.sub(r"[^\w-]+", "-", name)[:100]
        while stem in self._images:
            stem += "-"
        self._images[stem] = image.getvalue()
        self._blocks.append(
            {"kind": "figure", "text": caption, "data": base64.b64encode(image.getvalue()).decode()}
        )

    def inputs(self, facts: Mapping[str, Any], listing: str = "") -> None:
        """Close the page with what produced it: files, seed and settings, and the full input as `listing`."""
        facts = {**facts, "haulout version": haulout.__version__}
        self._blocks.append({"kind": "inputs", "facts": facts, "text": listing})

    def write(self, folder: Path, name: str = "report.html") -> Path:
        for stem, image in self._images.items():
            write_whole(folder / "figures" / f"{stem}.png", image)
        html = _TEMPLATES.get_template("page.html").render(
            title=self.title, finding=self.finding, blocks=self._blocks
        )
        return write_whole(folder / name, html)
