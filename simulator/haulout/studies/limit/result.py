"""The result of a search for a limit."""

import json
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import haulout
from haulout.pages.numbers import percent, places, rounded
from haulout.pages.wording import brief, with_interval
from haulout.results.output import Output
from haulout.scenario.founders import growth_rate
from haulout.scenario.keys import get_key
from haulout.scenario.management import Quota
from haulout.scenario.names import capital, key_name
from haulout.scenario.notes import shared_notes
from haulout.scenario.rates import Rates
from haulout.scenario.schema import Scenario
from haulout.studies.cases.holding import hold_sentence
from haulout.studies.limit.criterion import BEST, LIBERAL, Criterion
from haulout.studies.limit.search import Search, Status
from haulout.studies.limit.settings import LimitStudy
from haulout.studies.limit.trials import World
from haulout.studies.result import Shown, StudyResult
from sealstats.errors import InputError


class Solved(NamedTuple):
    """One world's search, and then its fresh replicates at `search.nearest`: outputs, mean start, mean
    kill."""

    world: World
    search: Search
    fresh: np.ndarray
    seals: float
    removed: float

    @property
    def confirmed(self) -> bool | None:
        """Whether they meet the goal, to within the error of both the search and themselves."""
        if self.search.status == "never-met":
            return None
        criterion, outputs = self.search.criterion, self.search.outputs.values()
        # Without noise, what is left is the error of a straight line across the last bracket.
        slack = (
            0 if criterion.is_share else 1e-3 * np.ptp([np.nan_to_num(values).mean() for values in outputs])
        )
        return bool(criterion.margins(self.fresh, math.sqrt(2))[LIBERAL] <= slack)


class LimitResult(StudyResult):
    """`limit` is the value that just meets the goal in every trial, and `lower` to `upper` its 95% Monte
    Carlo interval. They are None unless `status` is "found"."""

    command = "limit"

    def __init__(
        self,
        name: str,
        source: str,
        study: LimitStudy,
        scenario: Scenario,
        solved: list[Solved],
        warnings: list[str],
        runs: int,
    ) -> None:
        self.name, self._source, self._study, self._scenario = name, source, study, scenario
        self._solved, self._criterion, self._runs = solved, Criterion(study.goal), runs
        self._setting = study.solve.name or key_name(study.solve.key, scenario)
        self._binding = binding = min(solved, key=_strictness)
        self.status: Status = binding.search.status
        self.limit, self.lower, self.upper = binding.search.limit, binding.search.lower, binding.search.upper
        found = [one.search for one in solved if one.search.status == "found"]
        if len({search.safe_below for search in found}) > 1:
            self.status, self.limit, self.lower, self.upper = "conflicting", None, None, None
        elif self.limit is not None:
            strictest = min if binding.search.safe_below else max
            self.lower, self.upper = (strictest(getattr(s, end) for s in found) for end in ("lower", "upper"))
        self.trials = pd.DataFrame(map(self._row, solved))
        """For the scenario as assumed, and each trial: its own limit, and the fresh replicates there."""
        self.pbr = self._pbr()
        """Potential biological removal from the starting seals, and what it assumes; None if nothing is
        removed."""
        self.held = hold_sentence(study.hold, [study.solve.key], "value tried")
        self.warnings = [*map(capital, self._doubts()), *warnings[:10]]
        self.finding = brief(self._sentences())

    def __repr__(self) -> str:
        return f"<LimitResult of {self.name}: {self.finding}>"

    def _row(self, one: Solved) -> dict[str, Any]:
        search = one.search
        row = {"name": one.world.name, "differs": one.world.differs, "status": search.status}
        found = {key: getattr(search, key) for key in ("limit", "lower", "upper", "monotonic")}
        fresh = zip(("fresh", "fresh_low", "fresh_high"), self._criterion.statistic(one.fresh), strict=True)
        ends = {"confirmed": one.confirmed, "starting_seals": one.seals, "removed": one.removed}
        return row | found | {"checked_at": search.nearest} | dict(fresh) | ends

    @property
    def curve(self) -> pd.DataFrame:
        """Every value tried in each world, with the mean or share that the goal is about."""
        rows = [
            (one.world.name, value, len(outputs), *self._criterion.statistic(outputs))
            for one in self._solved
            for value, outputs in sorted(one.search.outputs.items())
        ]
        return pd.DataFrame(rows, columns=["trial", "value", "replicates", "estimate", "low", "high"])

    def _pbr(self) -> dict[str, float] | None:
        key, given = self._study.solve.key, self._scenario.quota
        if not key.startswith(("removals.", "quota.")):
            return None
        at_limit = {key.removeprefix("quota."): self.limit} if key.startswith("quota.") and self.limit else {}
        rule = (given or Quota()).model_copy(update=at_limit | self._study.pbr.model_dump(exclude_none=True))
        seals = self._solved[0].seals
        assumed = {name: getattr(rule, name) for name in ("recovery_factor", "max_growth", "survey_cv")}
        return {"removal": rule.allowed(seals), "starting_seals": seals} | assumed

    # Words

    @property
    def _unit(self) -> str:
        return "chance" if self._criterion.is_share else self._study.goal.output.kind.unit

    @property
    def _goal(self) -> str:
        """To follow "keeps"."""
        goal = self._study.goal
        bound = f"{100 * goal.bound:g}%" if goal.output.kind.unit else f"{goal.bound:,g}"
        what = f"the {'mean ' * (not self._criterion.is_share)}{goal.output.title(self._scenario)}"
        words = f"{what} at {bound} or {'less' if goal.at_least is None else 'more'}"
        return words + (f" in {100 * goal.probability:g}% of runs" if goal.probability else "")

    @property
    def _statistic(self) -> str:
        goal = self._study.goal
        return "share of runs that meet the goal" if goal.probability else goal.output.title(self._scenario)

    @property
    def _inert(self) -> bool:
        """Whether both ends of the range give the very same runs. A risk of 0 at both would not show it."""
        search = self._solved[0].search
        low, high = (search.outputs[end] for end in search.ends)
        count = min(low.size, high.size)
        return self._study.goal.output.kind.unit != "chance" and np.array_equal(low[:count], high[:count])

    def caveats(self) -> list[str]:
        """What was held, and what the scenario implies at both ends of the range."""
        solve, scenario = self._study.solve, self._solved[0].world.scenario
        low, high = (scenario.changed({solve.key: end}) for end in solve.range)
        implied = shared_notes(self._scenario, low, high, f"With the {self._setting} at {solve.range[0]:,g}")
        return [*filter(None, [self.untried_words()]), *implied, self.held]

    @property
    def _is_kill(self) -> bool:
        """Whether the setting is a number of seals taken."""
        key = self._study.solve.key
        return key.startswith("removals.") and key.endswith(".count")

    @property
    def _present(self) -> float | None:
        """The scenario's own value of the setting, if it has one."""
        try:
            value = get_key(self._scenario.model_dump(mode="json", exclude_none=True), self._study.solve.key)
        except (InputError, KeyError):  # the setting may bring its section into being
            return None
        return value if isinstance(value, int | float) and value else None

    def _value(self, found: "Search | LimitResult", safe_below: bool, unit: str = "") -> str:
        limit, lower, upper = (float(end or 0) for end in (found.limit, found.lower, found.upper))
        if self._solved[0].search.whole:
            return f"{limit:g}{unit}" + f" ({lower:g} to {upper:g})" * (lower < upper)
        middle, *ends = safely_rounded(limit, lower, upper, safe_below, self._is_kill)
        return middle + unit + (" ({} to {})".format(*ends) if ends else "")

    def _against_present(self) -> str:
        present, below = self._present, self._binding.search.safe_below
        if present is None or self.lower is None or self.upper is None:
            return ""
        now = self._is_kill and all(entry.year is None for entry in self._scenario.removals)
        if self.lower <= present <= self.upper and self.lower < self.upper:
            verdict = "too near this limit to call"
        elif present <= self.lower if below else present >= self.upper:
            verdict = "within this limit"
        else:
            verdict = f"{'over' if below else 'under'} this limit"
        if now:
            return f"The {present:,g} now taken {'are' if present > 1 else 'is'} {verdict}."
        return f"The scenario's {present:,g} is {verdict}."

    def _sentences(self) -> Iterator[str]:
        (low, high), binding, assumed = self._study.solve.range, self._binding, self._solved[0].search
        span, tried = f"from {low:,g} to {high:,g}", len(self._solved) > 1
        there = with_interval(*self._criterion.statistic(binding.fresh), self._unit)
        monotonic = all(one.search.monotonic for one in self._solved)
        if self.status == "found":
            most = "can be at most" if binding.search.safe_below else "must be at least"
            unit = f" seals{' a year' * ('year' not in self._setting)}" * self._is_kill
            value = self._value(self, binding.search.safe_below, unit)
            yield f"The {self._setting} {most} {value}, to keep {self._goal}."
        elif self.status == "always-met":
            where = " in every case tried" * tried
            yield f"Every value of the {self._setting} {span} keeps {self._goal}{where}."
            yield "It makes no difference at all." if self._inert else "Any limit lies outside that range."
        elif self.status == "never-met":
            where = f" in the worst case tried, '{binding.world.name}'" * (binding is not self._solved[0])
            yield f"No value of the {self._setting} {span} keeps {self._goal}{where}."
            yield f"Even at {binding.search.nearest:,g}, the {self._statistic} is {there}."
        else:
            yield f"No one limit on the {self._setting} suits every case tried: some need it high, some low."
        if not monotonic:
            yield "The response is not monotonic, so read the figure."
        if binding.confirmed is False:
            yield "Fresh replicates do not confirm this."
        yield self._against_present() * monotonic
        if binding is not self._solved[0] and self.status == "found":
            yield f"It is for the worst case tried, '{binding.world.name}'."
        elif tried and self.status == "found":
            yield "No other case tried is worse than the scenario as written."
        if binding is not self._solved[0] and assumed.status == "found":
            value = self._value(assumed, assumed.safe_below).partition(" (")[0]
            yield f"The scenario as written {'allows' if assumed.safe_below else 'needs'} {value}."
        if self.pbr and self._is_kill and self.status == "found" and binding.search.safe_below:
            verdict = "within this limit" if self.pbr["removal"] <= (self.limit or 0) else "too high"
            yield f"Potential biological removal, {_seals(self.pbr['removal'])}, is {verdict}."

    def _doubts(self) -> Iterator[str]:
        study, ends = self._study, self._study.solve.range
        if study.replicates < (fewest := self._criterion.fewest_replicates()):
            remedy = f"Use at least {fewest:,}." if fewest < math.inf else "Allow a small share to miss it."
            yield f"{study.replicates:,} replicates can never show that this goal is met. {remedy}"
        for one in self._solved:
            search, name = one.search, f"{one.world.label}: " * (len(self._solved) > 1)
            if not search.monotonic:
                yield (
                    f"{name}{self._statistic} is not monotonic: it both rises and falls over the range. "
                    + "The limit is where the goal is first lost, and it may be met or lost elsewhere. "
                    * (search.status == "found")
                    + "Narrow solve.range to one side of the turn."
                )
            reached = [end for end in ends if end in (search.lower, search.upper)]
            for end in reached if search.status == "found" and not search.whole else ():
                yield name + self._at_an_end(one, end)
            if one.confirmed is False:
                there = with_interval(*self._criterion.statistic(one.fresh), self._unit)
                yield (
                    f"{name}fresh replicates miss the goal at {search.nearest:,.3g}, giving {there}. The "
                    "search may have been lucky: repeat it with more replicates."
                )
            if study.goal.probability is None and (gaps := np.isnan(one.fresh).mean()):
                yield (
                    f"{name}{self._statistic} has no value in {percent(gaps)} of runs. Means are of the "
                    "others, and may be biased. Give the output if_undefined to count them."
                )

    def _at_an_end(self, one: Solved, end: float) -> str:
        solve = self._study.solve
        beyond = end + (end - sum(solve.range) / 2) * 1e-6
        try:
            one.world.scenario.changed({solve.key: beyond})
        except InputError:  # there is nothing beyond, as there is no kill below 0
            safe = (end == solve.range[0]) == one.search.safe_below
            doubt = "any other value meets" if safe else "any value misses"
            return (
                f"the limit's interval reaches {end:,g}, so these replicates cannot show that {doubt} the "
                "goal. Use more replicates."
            )
        return f"the limit's interval runs into an end of the range, {end:,g}. Widen it, or add replicates."

    def readable(self) -> pd.DataFrame:
        """The trials, in words."""
        rows = []
        for one in self._solved:
            search = one.search
            if search.status == "found":
                value = self._value(search, search.safe_below)
            else:
                value = "none in the range" if search.status == "never-met" else f"beyond {search.nearest:,g}"
            fresh = with_interval(*self._criterion.statistic(one.fresh), self._unit)
            fresh += f" at {search.nearest:,g}" * (search.status != "found")
            misses = self._criterion.margins(one.fresh) > 0
            verdict = "doubtful" if misses[LIBERAL] else "within error" if misses[BEST] else "yes"
            verdict = {True: verdict, False: "no", None: ""}[one.confirmed]
            rows.append((one.world.label, value, fresh, verdict, _seals(one.removed)))
        headings = [
            "Trial",
            "Limit (95% interval)",
            "Fresh replicates there",
            "Meet the goal",
            "Seals killed a year",
        ]
        table = pd.DataFrame(rows, columns=headings)
        return table if self.pbr and not self._is_kill else table.iloc[:, :-1]

    def trial_words(self) -> str:
        """What a trial is, and what each supposes."""
        each = [
            f"{world.label}: {world.differs}." if world.name != world.differs else f"{world.label}."
            for world in (one.world for one in self._solved[1:9])
        ]
        return " ".join(["Each trial repeats the search as if the scenario were wrong.", *each]) * bool(each)

    def pbr_words(self) -> str:
        if not (pbr := self.pbr):
            return ""
        return (
            f"Potential biological removal is {_seals(pbr['removal'])} seals a year at the start: from "
            f"{pbr['starting_seals']:,.0f} aged 1 and over, a survey CV of {pbr['survey_cv']:g}, growth of "
            f"{100 * pbr['max_growth']:g}% and a recovery factor of {pbr['recovery_factor']:.3g}. The "
            f"scenario's own growth is at most {growth_rate(Rates(self._scenario)).max() - 1:.1%}. The rule "
            "would lower the kill as the population fell, and takes no account of which seals die."
        )

    def untried_words(self) -> str:
        return (
            'This limit holds only if the scenario is right. Set trials = "standard" to repeat the search '
            "with more kills, fewer seals and slower growth."
        ) * (len(self._solved) == 1 and self.status != "never-met")

    # The shared shape

    def to_tables(self) -> dict[str, pd.DataFrame]:
        return {"trials": self.trials, "curve": self.curve}

    def to_json(self) -> dict[str, Any]:
        study, search = self._study, self._binding.search
        return {
            "key": study.solve.key,
            "status": self.status,
            "limit": self.limit,
            "lower": self.lower,
            "upper": self.upper,
            "met": "below" if search.safe_below else "above",
            "set_by": self._binding.world.name,
            "confirmed": self._binding.confirmed,
            "monotonic": all(one.search.monotonic for one in self._solved),
            "trials": self.trials,
            "pbr": self.pbr,
            "hold": study.hold,
            "held": self.held,
            "seed": self._scenario.seed,
            "replicates": study.replicates,
            "runs": self._runs,
        }

    def to_text(self) -> list[str | Shown]:
        title = f"{capital(self._setting)}: limits, and the {self._statistic} on fresh replicates"
        sentences = [self.trial_words(), self.pbr_words(), *self.caveats()]
        return [Shown(title, self.readable()), *filter(None, sentences)]

    def to_files(self, output: Output) -> None:
        record = {"format": "haulout-limit", "version": 1, "haulout": haulout.__version__} | self.to_json()
        record |= {
            "trials": json.loads(self.trials.to_json(orient="records")),
            "warnings": self.warnings,
            "study": self._study.model_dump(mode="json", exclude_none=True),
            "scenario": self._scenario.model_dump(mode="json", exclude_none=True),
        }
        output.write("limit.json", json.dumps(record, indent=1) + "\n")


def safely_rounded(limit: float, lower: float, upper: float, safe_below: bool, seals: bool) -> list[str]:
    """A limit rounded to its safe side, then the ends of any interval, rounded outwards."""
    two_figures = 1 - math.floor(math.log10(abs(limit) or upper - lower or 1))
    sides = [side for side in (limit - lower, upper - limit) if side > (upper - lower) / 100]
    exact = upper - lower <= 1e-4 * abs(limit)
    decimals = two_figures + 2 if exact else max(places(min(sides)), two_figures)
    if seals:  # fractions matter only among the last few
        decimals = min(decimals, max(two_figures, 0))

    def towards(value: float, down: bool) -> str:
        steps = (math.floor if down else math.ceil)(round(value * 10.0**decimals, 6))
        return f"{steps / 10.0**decimals:,.{max(decimals, 0)}f}"

    return [towards(limit, safe_below), *([] if exact else [towards(lower, True), towards(upper, False)])]


def _seals(number: float) -> str:
    return rounded(number, 3) if number >= 10 else f"{number:.2g}"


def _strictness(one: Solved) -> tuple[int, float]:
    """The hardest world comes first."""
    search = one.search
    order = ("never-met", "found", "always-met").index(search.status)
    return order, (search.limit or 0) * (1 if search.safe_below else -1)
