"""The Mesa model. Its `step` is the only yearly loop."""

import operator
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import mesa
import numpy as np
from mesa.agent import AgentSet

from haulout.engine.agents import Roster, Seal
from haulout.engine.processes.ageing import grow_older
from haulout.engine.processes.breeding import Breeding
from haulout.engine.processes.census import take_census
from haulout.engine.processes.conditions import Conditions
from haulout.engine.processes.founding import found
from haulout.engine.processes.movement import Movement
from haulout.engine.processes.removals import Removals
from haulout.engine.processes.survival import Survival
from haulout.engine.sampling.surveys import survey_tables
from haulout.engine.sampling.tissue import sample_tissue
from haulout.engine.state.checkpoint import State, censuses_seen, restore_state, save_state
from haulout.engine.state.plan import plan_for
from haulout.engine.state.world import World
from haulout.scenario.loading import load_scenario
from haulout.scenario.schema import Scenario
from haulout.scenario.view import Columns, Observer, View
from sealstats.errors import InputError, unknown
from sealstats.formats.text import PathLike

if TYPE_CHECKING:
    from haulout.results.reading import Results

STAGES = ("survival", "ageing", "movement", "births")


class SealModel(mesa.Model):
    """One replicate of a scenario. A step is a year: survival, ageing, movement, births, then the census.

    `settings` is the scenario, with this replicate's draws in place of any uncertain values; Mesa keeps the
    name `scenario` for itself. More `threads` speed up a population of millions, and change no result.
    """

    def __init__(
        self,
        scenario: PathLike | Scenario = "north-sea",
        replicate: int = 1,
        *,
        threads: int = 1,
        observers: Iterable[Observer] = (),
        state: State | None = None,
    ) -> None:
        self._scenario_given = scenario = load_scenario(scenario)
        replicate = operator.index(replicate)  # a numpy integer would overflow in the hashes
        if replicate < 1 or threads < 1:
            raise InputError("replicate and threads are counted from 1.")
        self._world = world = World(plan_for(scenario, replicate), replicate, threads)
        super().__init__(rng=int(world.stream("mesa")))
        self.settings, self.replicate = world.scenario, replicate
        self._roster = Roster(self, world)
        self._conditions = Conditions(world)
        self._survival = Survival(world, self._conditions)
        self._removals = Removals(world)
        self._movement = Movement(world)
        self._breeding = Breeding(world, self._conditions)
        self._processes: dict[str, list[Callable[[SealModel], Any]]] = {}
        self._seen: list[View] = []
        self._end_year = scenario.end_year
        self._arrivals: dict[int, list[int]] = {}
        for i, colony in enumerate(self.settings.colonies):
            late = colony.opens is not None and colony.opens > world.year
            if world.plan.founders[i].any() and (late or not scenario.continue_from):
                self._arrivals.setdefault(colony.opens if late else world.year, []).append(i)  # type: ignore[arg-type]
        if self._arrivals.keys() - {world.year}:
            world.records.open_table("truth/introductions", year=np.int32, colony=np.int16, seals=np.int64)
        self._start(list(observers), state)

    def _start(self, observers: list[Observer], state: State | None) -> None:
        world, scenario = self._world, self.settings
        if scenario.continue_from and state is None:
            from haulout.results.checkpoint import load_states

            state = load_states(scenario, range(self.replicate, self.replicate + 1))[0]
        earlier = list(censuses_seen(state)) if state else []
        self._observers = observers
        if scenario.photo_id or scenario.summer_photo_id:
            from haulout.engine.sampling import photo_id

            back = world.year - earlier[0].year if earlier else 0
            whole = scenario.model_copy(
                update={"start_year": world.year - back, "years": scenario.years + back}
            )
            self._observers += photo_id.observers(whole, world.streams)
        if state:
            restore_state(world, state)
        else:
            found(world, self._arrivals.get(world.year, []))
        for view in earlier:
            if view.year < world.year:
                self._observe(view)
        self._census(None)

    def step(self) -> None:
        world, scenario, survival, removals = self._world, self.settings, self._survival, self._removals
        seals = world.seals
        self._roster.settle()
        world.year += 1
        self._conditions.advance()
        if scenario.removals:
            removals.after_census()
        survival.natural()
        if scenario.covariate_mortality:
            removals.covariates(survival.mortality)
        if scenario.genetics.lethal_equivalents:
            survival.inbreeding()
        if self._conditions.strikes:
            survival.catastrophes()
        if scenario.removals:
            removals.before_census()
        if scenario.quota:
            removals.quota()
        self._after("survival")

        world.team.run(grow_older, seals.size, seals.narrow)
        self._after("ageing")

        if self._movement.active:
            self._movement.move(survival.mortality)
        self._after("movement")

        first_pup = seals.size
        self._breeding.breed()
        arriving = self._arrivals.get(world.year)
        if arriving:
            found(world, arriving)
            counts = world.plan.founders[arriving].sum(axis=(1, 2))
            world.records.add("truth/introductions", year=world.year, colony=np.array(arriving), seals=counts)
        self._after("births")
        self._census(None if arriving or self._processes else first_pup)

    def _after(self, stage: str) -> None:
        for process in self._processes.get(stage, ()):
            self._roster.forget_dead()
            process(self)
            self._roster.settle()

    def _census(self, first_pup: int | None) -> None:
        world = self._world
        self._roster.forget_dead()
        take_census(world, first_pup)
        if self.settings.tissue:
            sample_tissue(world)
        if self._observers and any(observer.wants(world.year) for observer in self._observers):
            self._observe(world.seals.view(world.year))
        self.running = world.year < self._end_year

    def _observe(self, view: View) -> None:
        for observer in self._observers:
            if observer.wants(view.year):
                observer.observe(view)
        if self.settings.record.checkpoint:
            self._seen.append(View(view.year, *(np.array(column) for column in view[1:])))

    def add_process(self, process: Callable[["SealModel"], Any], after: str = "survival") -> None:
        """Call `process(model)` every year, after "survival", "ageing", "movement" or "births"."""
        if after not in STAGES:
            raise InputError(f"add_process: {unknown('stage', after, STAGES)}")
        self._processes.setdefault(after, []).append(process)

    @property
    def year(self) -> int:
        """The year of the last census; during a step, that of the coming one."""
        return self._world.year

    @property
    def pups(self) -> int:
        """The pups at the last census."""
        return int(self._last_census()[:, :, 0].sum())

    @property
    def population(self) -> int:
        """The seals aged 1 and over at the last census."""
        return int(self._last_census()[:, :, 1:].sum())

    def _last_census(self) -> np.ndarray:
        return self._world.records.census[self._world.records.taken - 1]

    @property
    def agents(self) -> AgentSet:
        """Every living seal, the oldest id first, and then any agents of your own."""
        return AgentSet([*self._roster.living(), *super().agents], random=self.random)

    @property
    def agent_types(self) -> list[type]:
        return [Seal, *super().agent_types]

    @property
    def agents_by_type(self) -> dict[type, AgentSet]:
        return {Seal: AgentSet(self._roster.living(), random=self.random), **super().agents_by_type}

    def register_agent(self, agent: mesa.Agent) -> None:
        """Agents of your own are numbered -1, -2 ..., so that none shares an id with a seal."""
        super().register_agent(agent)
        agent.unique_id = -abs(agent.unique_id)

    def remove_all_agents(self) -> None:
        for agent in list(self.agents):
            agent.remove()

    def results(self) -> "Results":
        """Everything recorded so far, as a results file would hold it."""
        from haulout.results.batch import Batch
        from haulout.results.reading import Results

        self._roster.settle()
        years = self.year - self.settings.start_year
        scenario = self._scenario_given.model_copy(update={"years": years, "replicates": 1})
        return Results.from_batch(scenario, Batch.of([self._recorded()]))

    def _recorded(self) -> tuple[int, dict[str, np.ndarray], dict[str, Columns], list[str]]:
        """The replicate's number, arrays, tables and warnings."""
        world, scenario = self._world, self._scenario_given
        arrays, tables = world.records.arrays(), world.records.tables() | survey_tables(world)
        if scenario.drawn_keys:
            drawn = scenario.draws(self.replicate)
            arrays["truth/draws"] = np.array([drawn[key] for key in scenario.drawn_keys], float)
        if self._movement.active and scenario.record.moves:
            tables["truth/moves"] = self._movement.table()
        if scenario.genetics.pedigree and world.pedigree is not None:
            tables["truth/pedigree"] = world.pedigree.table()
        for observer in self._observers:
            for path, columns in observer.tables().items():
                if scenario.continue_from and "year" in columns:
                    columns = {
                        name: column[columns["year"] >= scenario.start_year]
                        for name, column in columns.items()
                    }
                tables[path] = columns
        if scenario.record.checkpoint:
            tables |= {
                f"checkpoint/{name}": columns for name, columns in save_state(world, self._seen).items()
            }
        return self.replicate, arrays, tables, world.records.warnings

    def _release(self) -> None:
        """Free the arrays now. Mesa's models refer to themselves, so they outlive their last use."""
        self.__dict__.clear()
