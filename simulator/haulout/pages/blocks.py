"""What a page is made of: paragraphs, tables with their downloads, and figures in both forms."""

import base64
import io
import re
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from haulout.pages.numbers import column
from haulout.pages.style import styled
from sealstats.formats.table import write_csv

if TYPE_CHECKING:
    import pandas as pd

_DPI = 130
_LARGEST_SVG = 400_000  # bytes; a browser is slow to draw more points than that holds
_FIGURES = re.compile(r"(?:[-+\u2212<>±]|under |over )?\d(?:[\d.,%()±\s+\u2013-]|to|points)*")


def _data_address(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def titled(heading: str) -> str:
    """With a capital, unless it starts with a symbol such as p or df, or a name such as mtDNA."""
    return heading[0].upper() + heading[1:] if re.match(r"(?!df\b|se\b)[a-z]{2,}\b", heading) else heading


@dataclass(eq=False)
class Paragraph:
    text: str
    kind = "text"


@dataclass(eq=False)
class Table:
    """`frame` is shown, and `data` is downloaded."""

    frame: "pd.DataFrame"
    data: "pd.DataFrame"
    name: str
    caption: str
    kind = "table"

    @cached_property
    def headings(self) -> list[str]:
        return [titled(str(name)) for name in self.frame.columns]

    @cached_property
    def rows(self) -> list[list[str]]:
        columns = [column(list(self.frame.iloc[:, at]), name) for at, name in enumerate(self.headings)]
        return list(map(list, zip(*columns, strict=True)))

    @cached_property
    def numeric(self) -> list[bool]:
        """The columns of numbers, including those already worded, as "0.94 (0.92 to 0.96)" is."""
        return [
            kind.kind in "iuf" or (at > 0 and all(not r[at] or _FIGURES.fullmatch(r[at]) for r in self.rows))
            for at, kind in enumerate(self.frame.dtypes)
        ]

    def csv(self) -> bytes:
        # Excel takes the ages "1-5" for a date, and reads UTF-8 only after a byte order mark.
        data = self.data.copy()
        for at, kind in enumerate(data.dtypes):
            if kind.kind not in "biufmM":
                data.isetitem(at, data.iloc[:, at].map(_not_a_date))
        write_csv(data, text := io.StringIO())
        return text.getvalue().encode("utf-8-sig", errors="replace")

    def address(self) -> str:
        return _data_address("text/csv;charset=utf-8", self.csv())


def _not_a_date(cell: object) -> object:
    return re.sub(r"^(\d\d?)-(\d\d?)$", "\\1\u2013\\2", cell) if isinstance(cell, str) else cell


@dataclass(eq=False)
class Picture:
    """A figure, which is drawn only when it is first needed, and laid out once for both forms."""

    figure: Figure
    name: str
    caption: str
    kind = "figure"
    _laid_out = False

    def _saved(self, **options: object) -> bytes:
        image, engine = io.BytesIO(), self.figure.get_layout_engine()
        with styled(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # the SVG uses the reader's own fonts
            if engine and not self._laid_out:
                engine.execute(self.figure)
                self._laid_out = True
            self.figure.set_layout_engine(None)
            try:
                self.figure.savefig(image, dpi=_DPI, bbox_inches=None, **options)  # type: ignore[arg-type]
            finally:
                self.figure.set_layout_engine(engine)
        return image.getvalue()

    @cached_property
    def svg(self) -> bytes:
        drawn = self._saved(format="svg", metadata={"Date": None, "Creator": None})
        return re.sub(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]", b"", drawn)  # XML cannot hold these

    @cached_property
    def png(self) -> bytes:
        return self._saved(format="png", metadata={"Software": None}, pil_kwargs={"compress_level": 2})

    def address(self) -> str:
        if len(self.svg) > _LARGEST_SVG:
            return _data_address("image/png", self.png)
        return _data_address("image/svg+xml", self.svg)


Block = Paragraph | Table | Picture
