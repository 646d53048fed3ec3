"""The section on the photo-ID catalogues: what the field team holds, and the truth behind it."""

import numpy as np
import pandas as pd

from haulout.pages.page import Page
from haulout.pages.wording import between
from haulout.results import layout
from haulout.results.outcomes import spans
from haulout.scenario.view import Columns
from haulout.studies.report.digest import RANGE_REPLICATES, Digest, Spread
from haulout.studies.report.drawing import MOST_ROWS, covered, number

_TOTALS = (
    "Photographs taken",
    "Photographs kept",
    "Left-side patterns",
    "Right-side patterns",
    "Animals with both sides linked",
    "Animals in the catalogue",
    "Animals seen in more than one year",
    "Animals seen at more than one {place}",
    "True number of seals photographed",
)


def add_catalogues(page: Page, digest: Digest) -> None:
    for prefix, place, title in (("", "colony", "the colonies"), ("summer_", "area", "summer haul-outs")):
        if f"observed/{prefix}sightings" in digest.results.stored:
            page.heading(f"Photo-ID at {title}")
            _add_catalogue(page, digest, prefix, place)


def _add_catalogue(page: Page, digest: Digest, prefix: str, place: str) -> None:
    results, names = digest.results, layout.labels(digest.scenario)[place]
    one = results.columns(f"observed/{prefix}sightings", results.replicates[0])
    totals, by_place = Spread(), Spread()
    for span in spans(results, 20 * max(len(one["animal"]), 1000, len(names)), RANGE_REPLICATES):
        seen = results.columns(f"observed/{prefix}sightings", span)
        effort = results.columns(f"observed/{prefix}effort", span)
        seen["seal"] = results.columns(f"truth/{prefix}sightings", span)["seal"]
        for table in (seen, effort):
            table["run"] = table["replicate"].astype(np.int64) - span.start
            table["cell"] = table["run"] * len(names) + table[place]
        totals.add(_count(seen, effort, place, "run", len(span)))
        by_place.add(_count(seen, effort, place, "cell", len(span) * len(names)).reshape(len(span), -1, 9))
    if not totals.mean[0]:
        page.text("No photographs were taken within the years of this run.")
        return
    several = digest.replicates > 1
    frame = pd.DataFrame({"Total": [name.format(place=place) for name in _TOTALS]})
    frame["Mean" if several else "Number"] = list(map(number, totals.mean))
    if several:
        frame[f"Range ({covered(digest.replicates)})"] = list(map(between, *totals.range))
    page.table(
        frame,
        "A seal is in the catalogue more than once if her sides were never linked, or a match was missed.",
    )
    mean = by_place.mean.round().astype(int)
    visited = np.sort(np.argsort(-mean[:, 0], kind="stable")[:MOST_ROWS])
    visited = visited[mean[visited, 0] > 0]
    columns = {0: "Photographs", 2: "Left patterns", 3: "Right patterns", 5: "Animals", 6: "Seen in 2+ years"}
    frame = pd.DataFrame({place.capitalize(): names} | {name: mean[:, i] for i, name in columns.items()})
    caption = f"{'Means' if several else 'Numbers'} at each {place}. An animal counts wherever it was seen."
    if np.count_nonzero(mean[:, 0]) > MOST_ROWS:
        caption += f" These are the {MOST_ROWS} with most photographs."
    page.table(frame.iloc[visited], caption)


def _count(seen: Columns, effort: Columns, place: str, by: str, groups: int) -> np.ndarray:
    """The totals for each value of the column `by`, of shape (group, total)."""

    def distinct(identity: str) -> tuple[np.ndarray, np.ndarray]:
        """The group of each distinct animal or seal, and which of them each row is."""
        codes, names = pd.factorize(seen[identity])  # a transient's id is negative, and huge
        size = len(names) + 1
        which, keys = pd.factorize(seen[by] * size + codes)
        return keys // size, which

    group, animal = distinct("animal")

    def having(rows: np.ndarray) -> np.ndarray:
        return np.bincount(animal[rows], minlength=group.size) > 0

    def varying(column: str) -> np.ndarray:
        some = np.zeros(group.size, seen[column].dtype)
        some[animal] = seen[column]
        return having(seen[column] != some[animal])

    left, right = having(seen["side"] == 0), having(seen["side"] == 1)
    kinds = (left, right, left & right, left | right, varying("year"), varying(place))
    counts = [
        *(np.bincount(table[by], table["photographs"], groups) for table in (effort, seen)),
        *(np.bincount(group, kind, groups) for kind in kinds),
        np.bincount(distinct("seal")[0], minlength=groups),
    ]
    return np.stack(counts, axis=1)
