"""One simulated population, kept in the form in which any protocol can sample it under any stress."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any

from haulout.engine.draws import Streams
from haulout.engine.sampling.photo_id.breeding import BreedingSurvey, plan_visits, shore_of
from haulout.engine.sampling.photo_id.haulouts import summer_pool, summer_seals
from haulout.engine.sampling.photo_id.pool import Pool
from haulout.engine.sampling.photo_id.summer import SummerSurvey, plan_trips
from haulout.scenario.photo_id import PhotoId, SummerPhotoId
from haulout.scenario.schema import Scenario
from haulout.scenario.view import Columns, View
from haulout.studies.estimators.evidence import Tables


class Keeper(ABC):
    """An observer that keeps the seals of each of `years`. `existing` has the photographs already taken."""

    def __init__(self, scenario: Scenario, existing: Any, years: set[int], streams: Streams) -> None:
        self.scenario, self.existing, self.years, self.streams = scenario, existing, years, streams
        self._earlier = {year: plan for year, plan in self.plan(existing).items() if year in years}
        self._taken: dict[Hashable, Any] = {}

    def wants(self, year: int) -> bool:
        return year in self.years

    def tables(self) -> dict[str, Columns]:
        return {}

    def survey(self, condition: Hashable, before: Any, after: Any, plan: dict[int, Any]) -> Tables:
        """The catalogue of the existing photographs, taken with the settings `before`, and then of `plan`
        with those `after`. Calls with one `condition` must have the same `before`."""
        if condition not in self._taken:
            self._taken[condition] = self._carried_out(self._begin(before), self._earlier)
        return self._carried_out(self._taken[condition].continued(after), plan).tables()

    def afresh(self, settings: Any) -> Tables:
        """The catalogue that these settings' own effort would give, in the years that were kept."""
        plan = {year: visits for year, visits in self.plan(settings).items() if year in self.years}
        return self._carried_out(self._begin(settings), plan).tables()

    def _carried_out(self, survey: Any, plan: dict[int, Any]) -> Any:
        for year, visits in sorted(plan.items()):
            survey.visit(self._met(year, visits), visits)
        return survey

    @abstractmethod
    def plan(self, settings: Any) -> dict[int, Any]:
        """The visits of each year."""

    @abstractmethod
    def observe(self, view: View) -> None: ...

    @abstractmethod
    def _begin(self, settings: Any) -> Any: ...

    @abstractmethod
    def _met(self, year: int, visits: Any) -> Any: ...


class Colonies(Keeper):
    def __init__(self, scenario: Scenario, existing: PhotoId, years: set[int], streams: Streams) -> None:
        super().__init__(scenario, existing, years, streams)
        self._shore = shore_of(scenario, existing, streams)
        self._pools: dict[int, Pool] = {}

    def plan(self, settings: PhotoId) -> dict[int, Any]:
        return plan_visits(settings, self.scenario.colony_names)

    def observe(self, view: View) -> None:
        self._pools[view.year] = self._shore.pool(view, dated=True)

    def _begin(self, settings: PhotoId) -> BreedingSurvey:
        return BreedingSurvey(settings, self.streams)

    def _met(self, year: int, visits: Any) -> Pool:
        return self._pools[year]


class Haulouts(Keeper):
    def __init__(
        self, scenario: Scenario, existing: SummerPhotoId, years: set[int], streams: Streams
    ) -> None:
        super().__init__(scenario, existing, years, streams)
        self._seals: dict[int, Columns] = {}
        self._pools: dict[int, dict[int, Pool]] = {}

    def plan(self, settings: SummerPhotoId) -> dict[int, Any]:
        return plan_trips(settings)

    def observe(self, view: View) -> None:
        self._seals[view.year] = summer_seals(self.scenario, self.existing, self.streams, view)

    def _begin(self, settings: SummerPhotoId) -> SummerSurvey:
        return SummerSurvey(settings, self.streams)

    def _met(self, year: int, visits: Any) -> dict[int, Pool]:
        pools = self._pools.setdefault(year, {})
        for trip in set(visits) - set(pools):
            pools[trip] = summer_pool(self.existing, self.streams, self._seals[year], year, trip)
        return pools
