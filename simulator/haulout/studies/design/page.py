"""The report of `haulout design`."""

import tomli_w

from haulout.pages.page import Page
from haulout.studies.design import advice, figures, readable
from haulout.studies.design.field_sheet import worded_schedule
from haulout.studies.design.protocols import all_places
from haulout.studies.design.result import DesignResult

_KEY = (
    "Margin: 95% of studies end this close to the truth. Bias: the average error. Intervals right: studies "
    "whose 95% interval holds the truth. Power: those whose interval rules out the null value. A study that "
    "gives no estimate counts against all but the bias."
)


def page(result: DesignResult) -> Page:
    plan, study, number = result.plan, result.plan.study, result.recommended["protocol"]
    subjects = dict.fromkeys(advice.subject(target, study.summer) for target in study.goals)
    places = all_places(study, plan.scenario)
    where = f" at {advice.listed(places)}" * (
        len(places) < 4 and not study.summer and min(map(len, places)) > 2
    )
    title = f"A photo-ID study of {advice.listed(list(subjects))}{where}"
    page = Page(title, result.finding, study.description)
    caption = (
        f"Protocol {number} on {study.replicates:,} fresh simulated populations, and under each stress: a "
        "way in which the field may differ from the scenario. It holds if it meets the target with intervals "
        "that can be trusted. Bars show the simulation's own uncertainty (95%)."
    )
    page.figure(figures.under_stress(result), "under-stress", caption, answer=True)
    page.warning(result.next_step)

    if result.in_hand:
        page.heading("What you have already")
        page.text(result.in_hand)
    page.heading("What to do in the field")
    page.text(" ".join(step for step in result.instructions if not step.startswith(advice.SHARES)))
    page.text(result.analysis.partition(":")[0].rstrip(".") + ".")
    page.instruction(result.analysis)
    protocol = result.plan.protocols[number - 1]
    visits = worded_schedule(result.schedule).assign(seasons=result.schedule.season)
    visits = visits.groupby(["place", "when", "task"], sort=False).seasons.agg(
        lambda years: advice.seasons(result.plan, protocol, [*years], advice.short_span)
    )
    caption = "The schedule. schedule.html has it season by season, as a sheet to print and fill in."
    page.table(visits.reset_index(), caption, name="schedule", data=result.schedule)

    page.heading("When things go wrong" if len(result.stresses) else "What to expect")
    for name, table in readable.stress_tables(result.conditions, study).items():
        page.table(table, f"Protocol {number}, for {name}. {_KEY}", name="stresses", data=result.conditions)
    if len(result.stresses):
        meanings = result.stresses.drop_duplicates("name")[["name", "meaning"]]
        page.table(meanings.set_axis(["stress", "what is supposed"], axis=1), "Each is tried on its own.")
        page.heading("What safety costs")
        if result.safety:
            page.text(result.safety)
        caption = (
            "The leading protocols, cheapest first. Each was dropped as soon as it clearly did no better."
        )
        page.table(readable.leaders_table(result.leaders, plan), caption, name="leaders", data=result.leaders)

    _starting_point(page, result)
    _search(page, result)
    facts = {"study": plan.source, "scenario": plan.scenario.name, "seed": plan.scenario.seed}
    listing = tomli_w.dumps(study.model_dump(mode="json", exclude_none=True))
    scenario = plan.inference.toml(plan.given_scenario) if plan.inference else plan.scenario.to_toml()
    page.inputs(facts, f"{listing}\n# The scenario\n{scenario}")
    return page


def _starting_point(page: Page, result: DesignResult) -> None:
    page.heading("The starting point")
    if result.plan.earlier:
        years = advice.year_span(result.plan.earlier)
        page.text(
            f"Every protocol adds to the seasons of {years}, which are simulated with their own effort."
        )
    if rates := result.resighting:
        page.text(
            f"In {rates.source}, {rates.observed:.0%} of sightings before the last season were followed by "
            f"another. In the simulated seasons {rates.simulated:.0%} are."
        )
    if result.inferred is not None:
        caption = (
            "What was inferred from your data. To change any of it, edit scenario.toml and name it in "
            "the study."
        )
        page.table(result.inferred, caption, name="inferred")


def _search(page: Page, result: DesignResult) -> None:
    study = result.plan.study
    page.heading("What the money buys, without stress")
    dearer = f" ({result.plan.over_budget:,} more cost too much)" * bool(result.plan.over_budget)
    caption = (
        f"The {advice.counted(len(result.protocols), 'affordable protocol')}{dearer}. The front joins the "
        "finalists that no cheaper one beats."
    )
    page.figure(figures.front(result), "cost-and-precision", caption)
    finalists = result.protocols[result.protocols.finalist]
    caption = "The finalists, with their photographs a season and their scores in the search."
    page.table(readable.finalists_table(finalists, result.plan), caption, name="finalists", data=finalists)
    chosen, target, trials = result.recommended, study.goals[0], result.estimates
    own = (trials.protocol == chosen["protocol"]) & (trials.estimator == chosen["estimator"])
    trials = trials[own & trials.fresh].iloc[: study.replicates]
    if trials.estimate.notna().any():
        caption = f"Protocol {chosen['protocol']}'s errors on the fresh populations."
        page.figure(figures.spread_of_errors(trials, target, study.summer), "errors", caption)
    if len(result.failures):
        page.heading("Fits that failed")
        causes = result.failures.groupby("cause").agg(fits=("fits", "sum"), protocols=("protocol", "nunique"))
        page.table(causes.reset_index(), "By cause. failures.csv has them by protocol.")
