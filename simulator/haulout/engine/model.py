"""The Mesa model. Its `step` is the only yearly loop."""

import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import mesa
import numpy as np
from mesa.agent import AgentSet

from haulout.engine.agents import Roster, Seal
from haulout.engine.arrays import OwnProcess, SealArrays
from haulout.engine.batch_runs import REPORTERS, repetition
from haulout.engine.checkpoint import restore_states, save_states
from haulout.engine.process import Process, State
from haulout.engine.processes.traits import LastSeason
from haulout.engine.sampling.observers import Observers
from haulout.engine.state.plan import Plan
from haulout.engine.state.world import World
from haulout.engine.year import YEAR, can_vary
from haulout.results.batch import Batch
from haulout.results.checkpoint import load_states
from haulout.results.reading import Results
from haulout.scenario.holding import load_case
from haulout.scenario.schema import Scenario
from haulout.scenario.user_code import STAGES, Processes
from haulout.scenario.variants import Case, differing_keys
from haulout.scenario.view import Observer
from sealstats.errors import InputError, unknown
from sealstats.formats.text import PathLike


class SealModel(mesa.Model):
    """One replicate of a scenario. A step is a year: survival, ageing, movement, births, then the census.

    `settings` is the scenario, with this replicate's draws in place of any uncertain values; Mesa keeps the
    name `scenario` for itself. More `threads` speed up a population of millions, and change no result.
    `processes` are functions of the model, which it calls every year. Any other keyword, such as `seed` or
    `**{"survival.female": 0.9}`, changes that key of the scenario, and `rng` is Mesa's name for the seed.
    As in a sweep, a changed rate acts on the same seals in the same environment, unless `hold="counts"`.

    Given a range of replicates, and any `state` as a list, it steps them together, and with them a `_company`
    of other cases that differ only in amounts. That is how commands run small populations quickly. Agents,
    observers and processes of your own need a single replicate.
    """

    _collector: mesa.DataCollector | None = None

    def __init__(
        self,
        scenario: PathLike | Scenario = "north-sea",
        replicate: int | range = 1,
        *,
        threads: int = 1,
        observers: Iterable[Observer] = (),
        state: State | Sequence[State] | None = None,
        _company: Sequence[Case] = (),
        processes: Processes = None,
        rng: Any = None,
        **overrides: Any,
    ) -> None:
        if rng is not None:
            whole = isinstance(rng, int | np.integer) and 0 <= rng < 2**63
            overrides["seed"] = rng if whole else np.random.default_rng(rng).integers(2**63)
        changes = {
            key: getattr(v, "tolist", lambda v=v: v)() for key, v in overrides.items() if v is not None
        }
        scenario = load_case(scenario, changes).with_processes(processes)
        if not isinstance(replicate, range):
            number = operator.index(replicate) + repetition()
            replicate = range(number, number + 1)
            self._collector = mesa.DataCollector(REPORTERS)
            self.__dict__.setdefault("datacollector", self._collector)
        if not replicate or min(replicate) < 1 or threads < 1:
            raise InputError("replicate and threads are counted from 1.")
        self._cases = cases = [Case(scenario, replicate), *_company]
        varied = {*scenario.drawn_keys, *differing_keys([case.scenario for case in cases])}
        together = can_vary(varied)
        if (len(replicate) > 1 or _company) and not together:
            raise InputError(f"{scenario.name}: what it varies needs a model for each replicate.")
        self._world = world = World(cases, Plan(cases, varied, in_full=not together), threads)
        super().__init__(rng=int(world.streams.each[0].lasting("mesa")))
        self.settings, self.replicate = world.scenario, replicate[0]
        self._roster = Roster(self, world)
        self._arrays = SealArrays(self._roster)
        self._stages = {
            stage: [process(world) for process in processes if process.wanted(world)]
            for stage, processes in YEAR.items()
        }
        for process in self._processes():
            self._equip(process)
            if isinstance(process, Observers):
                process.include(list(observers))
        for record, function in zip(scenario.processes, scenario._process_functions(), strict=True):
            self.add_process(function, record.after)
        self._states = [state] if isinstance(state, dict) else list(state or ())
        self._states = self._states or [stored for case in cases for stored in load_states(*case)]
        if self._states:
            restore_states(world, self._processes(), self._states)
        for process in self._processes():
            process.start()
        self.running = world.year < scenario.end_year

    def _equip(self, process: Process) -> None:
        for name, array in process.arrays().items():
            self._world.seals.declare(name, array)
        self._world.welcomers.append(process.welcome)

    def _processes(self) -> list[Process]:
        return [process for stage in self._stages.values() for process in stage]

    def step(self) -> None:
        world = self._world
        self._roster.settle()
        world.year += 1
        for process in self._processes():
            process.step()
        self._roster.forget_dead()
        self.running = world.year < self.settings.end_year
        if self._collector:
            self._collector.collect(self)

    def add_process(self, process: Callable[["SealModel"], Any], after: str = "survival") -> None:
        """Call `process(model)` every year, after "survival", "ageing", "movement" or "births"."""
        if after not in STAGES:
            raise InputError(f"add_process: {unknown('stage', after, STAGES)}")
        if "bred_last_year" not in self._world.seals:
            self._stages["survival"].insert(0, memory := LastSeason(self._world))
            self._equip(memory)
        self._stages[after].append(OwnProcess(self._roster, process))

    @property
    def seals(self) -> SealArrays:
        """The living seals as whole arrays, for processes that are as quick as the model's own."""
        self._world.need_one_replicate("The seals' arrays")
        return self._arrays

    @property
    def year(self) -> int:
        """The year of the last census; during a step, that of the coming one."""
        return self._world.year

    @property
    def pups(self) -> int:
        """The pups at the last census."""
        return int(self._world.records.last_census[..., 0].sum())

    @property
    def population(self) -> int:
        """The seals aged 1 and over at the last census."""
        return int(self._world.records.last_census[..., 1:].sum())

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

    def results(self) -> Results:
        """Everything recorded so far, as a results file would hold it."""
        world = self._world
        reached = {
            "years": world.year - self.settings.start_year,
            "replicates": len(self._cases[0].replicates),
        }
        return Results.from_batch(world.plan.given.model_copy(update=reached), self._recorded()[0])

    def _recorded(self) -> list[Batch]:
        """The records of each case."""
        self._roster.settle()
        world, given = self._world, self._world.plan.given
        arrays, tables = world.records.arrays(), world.records.tables()
        if given.drawn_keys:
            arrays["truth/draws"] = np.array([list(draws.values()) for draws in world.plan.draws], float)
        for process in self._processes():
            tables |= process.tables()
        if given.record.checkpoint:
            tables |= save_states(world, self._processes(), self._states)
        return Batch.of([case.replicates for case in self._cases], arrays, tables, world.records.warnings)

    def _release(self) -> None:
        """Free the arrays now. Models and processes refer to each other, so they outlive their last use."""
        self._world.__dict__.clear()
        self.__dict__.clear()
