"""Which observations a comparison or a calibration uses."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from haulout.scenario.observed import SUMMARIES, Observed, spelt_out
from haulout.scenario.schema import Scenario
from haulout.studies.compare import raw
from haulout.studies.compare.fieldwork import sift
from haulout.studies.compare.observations import COUNTED, Observation
from haulout.studies.compare.published import published
from haulout.studies.compare.summaries_file import from_summaries
from sealstats.errors import InputError

LeftOut = list[tuple[Observation, str]]


@dataclass
class FieldData:
    """The observations that a scenario can give, and the others with the reason."""

    observations: list[Observation]
    left_out: LeftOut

    def facts(self) -> dict[str, Any]:
        """All that a result depends on, for the journal."""
        designs = {one.design: None for one in self.observations if one.design}
        return {
            "the field data": {f"{one.label} ({one.source})": one.value for one in self.observations},
            "the counts' errors": [one.cvs for one in self.observations if one.cvs],
            "the field samples": [vars(getattr(design, "layout", design)) for design in designs],
        }


def gather(
    observed: Observed, scenario: Scenario, folder: Path = Path(), everything: bool = True
) -> FieldData:
    """Files are found from `folder`. Unless `everything` is wanted, only what `only` names is worked out."""
    survival, year = observed.survival, observed.tissue_year
    wanted = [name for name in SUMMARIES if everything or observed.uses(name)]
    found: list[Observation] = []
    files = {key: folder / Path(name).expanduser() for key, name in observed.files.items()}
    with observed.reading():
        if path := files.get("summaries"):
            found += from_summaries(path, scenario, survival, year)
        if path := files.get("genotypes"):
            found += raw.from_genotypes(path, scenario, year)
        if path := files.get("captures"):
            found += raw.from_captures(path, scenario, survival, wanted)
        if path := files.get("pups"):
            found += raw.from_counts(path, scenario, str(path))
        if path := files.get("haul_out_counts"):
            found += raw.from_counts(path, scenario, str(path), "haul-out-count")
    if observed.published or not files:
        given = {one.summary for one in found}
        found += [one for one in published(scenario, survival, year, wanted) if one.summary not in given]
    found = [one for one in found if one.summary in wanted]
    usable, left_out = sift(found, scenario)
    left_out = [(one, why) for one, why in left_out if observed.uses(one.summary)]
    if not any(observed.uses(one.summary) for one in usable):
        raise nothing_to_compare(scenario.name, left_out)
    return FieldData(usable + _mean_counts(usable), left_out)


def _mean_counts(observations: list[Observation]) -> list[Observation]:
    """A model that is a little off in every year may be far off in none."""
    series: dict[tuple[str, str, str], list[Observation]] = {}
    for one in observations:
        if one.summary in COUNTED:
            series.setdefault((one.summary, one.source, one.colony), []).append(one)
    means = []
    for counts in (counts for counts in series.values() if len(counts) > 1):
        weighted = any(one.cvs for one in counts)
        mean = replace(
            counts[0],
            year=None,
            mean_of=tuple(year for one in counts for year in one.years),
            cvs=tuple(one.cvs[0] if one.cvs else None for one in counts) * weighted,
            note=f"{'weighted ' * weighted}mean of {len(counts)} years",
        )
        means.append(replace(mean, value=mean.mean([one.value for one in counts])))
    return means


def tuned_to(scenario: Scenario, observed: Observed, observations: list[Observation]) -> list[Observation]:
    """Those that the scenario was tuned to: the summaries that it names, from the data that it names."""
    if not (own := scenario.observed):
        return []
    paths = {str(path := Path(name).expanduser()): path.resolve() for name in observed.files.values()}
    named = {Path(name).expanduser().resolve() for name in own.files.values()}
    summaries = spelt_out(own.tuned_to)
    return [
        one
        for one in observations
        if one.summary in summaries
        and (paths[one.source] in named if one.source in paths else own.published or not named)
    ]


def nothing_to_compare(name: str, left_out: LeftOut) -> InputError:
    if not left_out:
        return InputError(
            "the field data have none of the summaries asked for. Choose others, or give other files."
        )
    reasons = "; ".join(why for why, _ in Counter(why for _, why in left_out).most_common(3))
    return InputError(
        f"{name}: no observation can be taken from these runs, because {reasons}. Change the scenario to "
        "match the fieldwork, or give field data of your own that match it: see `haulout compare --help`."
    )


def left_out_table(left_out: LeftOut) -> pd.DataFrame:
    """A row for each source and reason."""
    grouped: dict[tuple[str, str], list[str]] = {}
    for one, why in left_out:
        grouped.setdefault((one.source, why), []).append(one.summary)
    rows = [
        (source, ", ".join(dict.fromkeys(kinds)), len(kinds), why) for (source, why), kinds in grouped.items()
    ]
    return pd.DataFrame(rows, columns=["source", "summaries", "observations", "reason"])
