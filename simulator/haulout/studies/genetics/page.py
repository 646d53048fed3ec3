"""The report of a genetic analysis."""

from pathlib import Path
from typing import TYPE_CHECKING

from haulout.pages.page import Page
from haulout.studies.genetics import figures
from haulout.studies.genetics.wording import cautions, finding, parts

if TYPE_CHECKING:
    from haulout.studies.genetics.study import GeneticsResult

MOST_ROWS = 300


def genetics_page(result: "GeneticsResult") -> Page:
    page = Page(f"Genetics of {Path(result.genotypes.source).name}", finding(result))
    for caution in cautions(result):
        page.warning(caution)
    for part in parts(result):
        page.heading(part.heading)
        page.text(part.text)
        for name, caption, figure in figures.figures_of(part.name, result):
            page.figure(figure, f"genetics-{name}", caption)
        for caption, table in part.tables:
            cut = f" (the first {MOST_ROWS} rows; the CSV file has all)" if len(table) > MOST_ROWS else ""
            page.table(table.head(MOST_ROWS), caption + cut)
    page.inputs({name.replace("_", " "): value for name, value in result.settings.items()})
    return page
