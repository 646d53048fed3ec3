"""The report of a genetic analysis."""

from haulout.pages.page import Page
from haulout.studies.genetics.figures import figures_of
from haulout.studies.genetics.result import GeneticsResult
from haulout.studies.genetics.wording import parts

MOST_ROWS = 300


def page(result: GeneticsResult) -> Page:
    several = len(result.genotypes.populations) > 1
    page = Page(f"Genetic diversity{' and differences' * several}: {result.subject}", result.finding)
    for part in parts(result):
        page.heading(part.heading)
        page.text(part.text)
        for name, caption, figure in figures_of(part.name, result):
            page.figure(figure, f"genetics-{name}", caption, answer=name == "fst")
        for place, (caption, (table, data)) in enumerate(part.tables):
            cut = f" (the first {MOST_ROWS} rows; the download has all)" if len(table) > MOST_ROWS else ""
            answer = not several and part.name == "diversity" and not place
            page.table(table.head(MOST_ROWS), caption + cut, answer=answer, data=data)
    page.inputs({name.replace("_", " "): value for name, value in result.settings.items()})
    return page
