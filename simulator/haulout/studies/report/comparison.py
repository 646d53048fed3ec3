"""Several runs against the first, in numbers and in words."""

import json
import math
import re
import shlex
import zlib
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from haulout.pages.numbers import interval, percent
from haulout.pages.wording import brief, signed, told_apart
from haulout.results.intervals import FEW, relative_change
from haulout.results.measures import (
    DECLINE,
    EXTINCTION,
    KEPT,
    ONE_SEX,
    POPULATION,
    PUPS,
    RISK,
    Difference,
    Estimate,
    Measure,
    record,
    summarised,
    year_words,
)
from haulout.scenario.holding import reworked, same_start
from haulout.scenario.keys import entry_label
from haulout.scenario.names import capital, key_name
from haulout.scenario.schema import Scenario
from haulout.studies.report.digest import Digest
from haulout.studies.report.wording import mean_words, range_words, seals_words, spread_words

_RATIO = Measure("ratio", lambda outcomes: outcomes.in_years, "ratio")
_COLLAPSED, _RARE = 0.1, 0.025  # a share of the start, and of the replicates
_RATIO_COLUMNS = ["run", "year", *Estimate._fields[1:], "paired"]


def usual_years(first: int, last: int) -> list[int]:
    """Up to five evenly spaced years after the first, and the last."""
    step = next(size for power in range(9) for s in (1, 2, 5) if 5 * (size := s * 10**power) >= last - first)
    return [*range(first + step, last, step), last] if last >= first else []


class Comparison:
    def __init__(self, runs: dict[str, Digest]) -> None:
        self.runs = runs
        (self.base, self.baseline), *others = runs.items()
        self.others = dict(others)
        self.differences = {
            name: [
                run.difference(one, self.baseline) for one in run.measures if one in self.baseline.measures
            ]
            for name, run in others
        }
        self.periods_differ = (
            len({(run.scenario.start_year, run.scenario.years) for run in runs.values()}) > 1
        )

    def difference_table(self) -> pd.DataFrame:
        rows = [{"run": name} | record(one) for name, found in self.differences.items() for one in found]
        return pd.DataFrame(rows, columns=["run", *Difference._fields])

    def _means(self, name: str, measure: Measure) -> list[Estimate]:
        """A run's mean and the baseline's, over the replicates on which their difference rests."""
        return [summarised(measure, one) for one in self.others[name].like_with_like(measure, self.baseline)]

    def steady(self, seals: np.ndarray) -> np.ndarray:
        """Whether the baseline's seals, by replicate and year, can be divided by.

        As it collapses a share of it soars, and the replicates that have died out give none.
        """
        start = self.baseline.outcomes.start[: len(seals), None]
        return (seals <= _COLLAPSED * start).mean(axis=0) <= _RARE

    @cached_property
    def _ends_steady(self) -> bool:
        return bool(self.steady(self.baseline.outcomes.end[:, None])[0])

    @cached_property
    def ratios(self) -> pd.DataFrame:
        """Each run's seals over the baseline's, in the chosen years: in each pair, or else of the means."""
        rows = []
        for name, run in self.others.items():
            own, other = run.pairs(self.baseline)
            for i, year in enumerate(run.chosen_years):
                seals, base = (1.0 * one.outcomes.in_years[:, i] for one in (run, self.baseline))
                found: tuple[Any, ...]
                if own.size:
                    found = summarised(_RATIO, seals[own] / np.where(base > 0, base, np.nan)[other])[1:]
                else:
                    ends = 1 + np.array(relative_change(seals, base, paired=False))
                    found = (*ends, min(seals.size, base.size), *[math.nan] * 3)
                rows.append((name, year, *found, own.size > 0))
        return pd.DataFrame(rows, columns=_RATIO_COLUMNS)

    @cached_property
    def starts(self) -> dict[str, str]:
        """How each run's start stands to the baseline's: "same", "reworked" by its rates, or "different"."""
        before = self.baseline.scenario

        def start(scenario: Scenario) -> str:
            if same_start(scenario, before):
                return "same"
            alike = scenario.colony_names == before.colony_names
            return "reworked" if alike and reworked(scenario, before) else "different"

        return {name: start(run.scenario) for name, run in self.others.items()}

    @cached_property
    def settings(self) -> dict[str, list[str]]:
        """Each dotted key in which the runs differ, with every run's value."""
        left_out = {"name", "description", "baseline", "caveats"}
        each = [
            dict(_flatten(run.scenario.model_dump(mode="json", exclude=left_out, exclude_none=True)))
            for run in self.runs.values()
        ]
        values = {key: [one.get(key, "not set") for one in each] for found in each for key in found}
        return {key: found for key, found in values.items() if len(set(found)) > 1}

    def setting_name(self, key: str) -> str:
        names = [key_name(key, run.scenario) for run in self.runs.values()]
        return next(
            (n for n, value in zip(names, self.settings[key], strict=True) if value != "not set"), key
        )

    # Words

    @property
    def subject(self) -> str:
        return next(iter(self.others)) if len(self.others) == 1 else f"{len(self.others)} runs"

    @cached_property
    def _changes(self) -> dict[str, list[str]]:
        """The settings that tell one world from another. The rows of one cause go by their total."""
        keys = [
            key for key in self.settings if key.partition(".")[0] not in ("seed", "replicates", "uncertain")
        ]
        rows = [re.fullmatch(r"removals\.(\d+)\.count", key) for key in keys]
        if len(keys) > 1 and all(rows) and "not set" not in {v for key in keys for v in self.settings[key]}:
            removals = self.baseline.scenario.removals
            cause, *others = {removals[int(row[1]) - 1].cause for row in rows if row}
            each = [
                [one for one in run.scenario.removals if one.cause == cause] for run in self.runs.values()
            ]
            if not others and len({repr(one.year) for own in each for one in own}) == 1:
                totals = [f"{sum(one.count or 0 for one in own):,g}" for own in each]
                return {key_name(f'removals."{cause}".count'): totals}
        return {self.setting_name(key): self.settings[key] for key in keys}

    @property
    def title(self) -> str:
        if 0 < len(self._changes) < 3 and not self.periods_differ:
            return f"The effect of a change in {' and '.join(self._changes)}"
        return f"{self.subject} against {self.base}"

    @property
    def held(self) -> list[str]:
        """What the runs have in common at the start, and what follows if they do not."""
        if set(self.starts.values()) == {"same"}:
            return ["Every run starts from the same seals in the same environment."]
        path = self.baseline.results.path
        remedy = (
            f"--set {shlex.quote(f'baseline={path.as_posix()}')}" if path else "the first as its baseline"
        )
        sentences = []
        for name, start in self.starts.items():
            numbers = [seals_words(run.outcomes.start.mean()) for run in (self.others[name], self.baseline)]
            seals = " ({} seals against {})".format(*numbers) * (numbers[0] != numbers[1])
            if start == "reworked":
                sentences.append(
                    f"{name}: its starting seals and crowding were worked out afresh from the pups counted"
                    f"{seals}, as if its settings had always been so. A better rate then need not give more "
                    f"seals. To see what a change would do now, give it {remedy}."
                )
            elif start == "different":
                sentences.append(f"{name}: it starts from other seals or in another environment{seals}.")
        return sentences

    def caveats(self) -> Iterator[str]:
        yield from self.held
        if self.periods_differ:
            yield "The runs cover different years. Each is measured over its own."
        if len({run.scenario.viability.model_dump_json() for run in self.runs.values()}) > 1:
            yield (
                "The scenarios set different thresholds. To compare like with like, every run is given the "
                f"{self.baseline.name(RISK)}. Choose another with --threshold or --decline."
            )
        if unpaired := [name for name, found in self.differences.items() if not found[0].paired]:
            yield (
                f"{self.base} shares no luck with {', '.join(unpaired)}, so differences are less sure, and "
                "ratios are of the means alone. Use the same --seed to pair them."
            )

    @property
    def finding(self) -> str:
        return brief(self._sentences())

    def _sentences(self) -> Iterator[str]:
        # With many runs, the finding names those that differ most.
        first, *rest = sorted(self.others, key=lambda name: -abs(self.differences[name][0].estimate))
        if self.periods_differ:
            yield "The runs cover different years, so they differ in more than their scenarios."
        elif "reworked" in self.starts.values():
            yield "The runs start from different seals or crowding, so do not show the effect of a change."
        elif "different" in self.starts.values():
            yield "The runs start from different seals or environments."
        yield self._ends(first)
        yield f"It differs most of the {len(self.others)}." * bool(rest)
        yield self._still_declines(first)
        if min(run.replicates for run in self.runs.values()) == 1:
            yield "With one replicate, a difference cannot be told from chance."
            return
        found = {one.measure: one for one in self.differences[first]}
        if found[POPULATION].low < 0 < found[POPULATION].high:
            yield "More replicates are needed to be sure of the direction."
        for measure in (one for one in (EXTINCTION, RISK, DECLINE, ONE_SEX, KEPT) if one in found):
            if measure is ONE_SEX and all(
                (r.outcomes.one_sex == r.outcomes.extinct).all() for r in self.runs.values()
            ):
                continue
            means = [mean.estimate for mean in self._means(first, measure)]
            own, base = map(percent, means)
            doubt = " (more replicates would firm this up)" * (found[measure].low <= 0 <= found[measure].high)
            if own == base and not doubt:
                own, base = told_apart(means, measure.unit)
            if own != base and own and base and not (doubt and measure is KEPT):
                yield f"The {self.baseline.name(measure)} is {own}, against {base}{doubt}."
            elif measure is RISK or (measure is EXTINCTION and means[0]):
                yield f"The {self.baseline.name(measure)} is {own} in both."
        yield self._spread(first)
        for name in (name for name in rest[:2] if self.starts[name] == "same"):
            yield f"The run '{name}' ends with {seals_words(self._means(name, POPULATION)[0].estimate)}."

    def _ends(self, name: str) -> str:
        """Where a run starts and ends, and where the baseline does."""
        run, change = self.others[name], self.differences[name][0].change
        means = [mean.estimate for mean in self._means(name, POPULATION)]
        own, base = map(seals_words, means)
        own, base = told_apart(means) if own == base and change and any(means) else (own, base)
        start, base_start = (seals_words(one.outcomes.start.mean()) for one in (run, self.baseline))
        subject, other = f"In the run '{name}'", f"in '{self.base}'"
        if len(self._changes) == len(self.others) == 1 and not self.periods_differ:
            ((setting, (before, now)),) = self._changes.items()
            if re.fullmatch(r"[-\d.,]+", before + now):
                subject, other = f"With {setting} at {now}", f"with it at {before}"
        reached = f"{'a mean of ' * (run.replicates > 1)}{own}" if means[0] else "none"
        end = year_words(run.scenario.end_year)
        text = f"{subject}, seals aged 1 and over go from {start} to {reached} by {end}"
        if start != base_start:
            return f"{text}, against {base_start} to {base} {other}."
        if self._ends_steady and means[0] and abs(change) > 0:
            return f"{text}: {_more(change)} than the {base} {other}."
        return f"{text}, against {base if means[1] else 'none'} {other}."

    def _still_declines(self, name: str) -> str:
        """To do better than the baseline is not to do well."""
        (own, base), start = self._means(name, POPULATION), self.others[name].outcomes.start.mean()
        if base.estimate < own.estimate < 0.95 * start and not own.high >= start:
            return f"That is still a decline of {percent(1 - own.estimate / start)}."
        return ""

    def _spread(self, name: str) -> str:
        """Of the pairs at the end, if every one of them has a ratio."""
        run, ratios = self.others[name], self.ratios
        last = ratios[(ratios["run"] == name) & (ratios["year"] == run.scenario.end_year)]
        if self.periods_differ or not self._ends_steady:
            return ""
        for row in last[last["replicates"] == run.pairs(self.baseline)[0].size].itertuples():
            low, high = _more(row.spread_low - 1), _more(row.spread_high - 1)
            if row.paired and low != high:
                which = "95% of" if row.replicates >= FEW else "all"
                return f"In {which} paired replicates there are {low} to {high}."
        return ""

    def readable_differences(self) -> pd.DataFrame:
        rows = []
        for name, found in self.differences.items():
            for one in found:
                runs, title = (self.baseline, self.others[name]), self.others[name].name(one.measure)
                whole = [run.estimate(one.measure) for run in runs]
                partial = one.paired and one.replicates < max(mean.replicates for mean in whole)
                means = self._means(name, one.measure)[::-1]
                scale, unit = (100, " points") if one.measure.unit else (1, "")
                difference = signed(interval(*(scale * end for end in (one.estimate, one.low, one.high))))
                change = signed(interval(one.change, one.change_low, one.change_high, as_percent=True))
                if not self._ends_steady and not one.change_high - one.change_low < 1:
                    change = change and "not stable"
                elif one.change_low == one.change_high:
                    change = change.partition(" (")[0]
                difference = difference and difference + unit
                if partial and one.replicates < 2 <= min(run.replicates for run in runs):
                    means, difference, change = whole, "too few pairs have both", ""
                elif partial:
                    title += f" ({one.replicates:,} pair{'s' * (one.replicates != 1)})"
                cells = [mean_words(mean).partition(" (")[0] for mean in means]
                if one.measure in (POPULATION, PUPS):  # as in the finding
                    cells = [seals_words(mean.estimate) for mean in means]
                if cells[0] == cells[1] and difference and (one.low > 0 or one.high < 0):
                    cells = told_apart([mean.estimate for mean in means], one.measure.unit)
                rows.append((name, capital(title), *cells, difference, change))
        return self._table(rows, ["Measure", "Baseline", "This run", "Difference", "As a percentage"])

    def _table(self, rows: list[Any], headings: list[str]) -> pd.DataFrame:
        return pd.DataFrame(rows, columns=["Run", *headings]).iloc[:, int(len(self.others) == 1) :]

    def readable_ratios(self) -> pd.DataFrame:
        rows, seals = [], self.baseline.outcomes.in_years
        steady = dict(zip(self.baseline.chosen_years, self.steady(seals), strict=True))
        for name, year, *numbers, paired in self.ratios.itertuples(index=False):
            found, when = Estimate(_RATIO, *numbers), year_words(year)
            lost = self.others[name].pairs(self.baseline)[0].size - found.replicates if paired else 0
            if not steady[year]:
                gone = f", and is gone in {lost:,} of {lost + found.replicates:,} pairs" * bool(lost)
                rows.append((name, when, f"not stable: the baseline can collapse{gone}", "", ""))
                continue
            when += f" (without {lost:,} whose baseline is gone)" * bool(lost)
            rows.append((name, when, range_words(found), percent(found.median), mean_words(found)))
        spread = capital(spread_words(min(run.replicates for run in self.runs.values())))
        return self._table(rows, ["In", spread, "Median", "Mean (Monte Carlo interval)"])


def _more(change: float) -> str:
    return f"{percent(abs(change))} {'fewer' if change < 0 else 'more'}"


def _flatten(node: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Each dotted key, with its value as text. A long list is one value."""
    if isinstance(node, list) and all(isinstance(entry, dict) for entry in node):
        named = all("name" in entry for entry in node)
        if len(node) <= (200 if named else 4):
            node = {entry_label(node, i): entry for i, entry in enumerate(node)}
    if isinstance(node, dict):
        for name, value in node.items():
            yield from _flatten(value, f"{key}.{name}" if key else name)
    elif len(text := json.dumps(node, ensure_ascii=False)) > 80 and isinstance(node, list):
        yield key, f"a list of {len(node):,} (checksum {zlib.crc32(text.encode()):08x})"
    else:
        yield key, text.removesuffix(".0")
