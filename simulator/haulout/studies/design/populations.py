"""One simulated population, kept in the form in which any protocol can sample it."""

from haulout.engine.draws import Streams
from haulout.engine.sampling.photo_id.breeding import BreedingSurvey, plan_visits, shore_of
from haulout.engine.sampling.photo_id.haulouts import summer_pool, summer_seals
from haulout.engine.sampling.photo_id.pool import Pool
from haulout.engine.sampling.photo_id.summer import SummerSurvey, plan_trips
from haulout.scenario.photo_id import PhotoId, SummerPhotoId
from haulout.scenario.schema import Scenario
from haulout.scenario.view import Columns, View
from haulout.studies.design.estimators import Tables


class Colonies:
    """An observer that keeps who was ashore in each of `years`."""

    def __init__(self, scenario: Scenario, existing: PhotoId, years: set[int], streams: Streams) -> None:
        self.scenario, self.years = scenario, years
        self._shore = shore_of(scenario, existing, streams)
        self._pools: dict[int, Pool] = {}
        self._taken = BreedingSurvey(existing, streams)
        self._planned = plan_visits(existing, scenario.colony_names)

    def wants(self, year: int) -> bool:
        return year in self.years

    def observe(self, view: View) -> None:
        self._pools[view.year] = self._shore.pool(view, dated=True)
        if view.year in self._planned:
            self._taken.visit(self._pools[view.year], self._planned[view.year])

    def tables(self) -> dict[str, Columns]:
        return {}

    def survey(self, settings: PhotoId) -> Tables:
        """The catalogue of the existing photographs and then these."""
        survey = self._taken.continued(settings)
        for year, visits in sorted(plan_visits(settings, self.scenario.colony_names).items()):
            survey.visit(self._pools[year], visits)
        return survey.tables()


class Haulouts:
    """An observer that keeps the seals of each summer in `years`."""

    def __init__(
        self, scenario: Scenario, existing: SummerPhotoId, years: set[int], streams: Streams
    ) -> None:
        self.scenario, self.existing, self.years, self.streams = scenario, existing, years, streams
        self._seals: dict[int, Columns] = {}
        self._pools: dict[int, dict[int, Pool]] = {}
        self._taken = SummerSurvey(existing, streams)
        self._planned = plan_trips(existing)

    def wants(self, year: int) -> bool:
        return year in self.years

    def observe(self, view: View) -> None:
        self._seals[view.year] = summer_seals(self.scenario, self.existing, self.streams, view)
        if trips := self._planned.get(view.year):
            self._taken.visit(self._on_trips(view.year, list(trips)), trips)

    def tables(self) -> dict[str, Columns]:
        return {}

    def _on_trips(self, year: int, trips: list[int]) -> dict[int, Pool]:
        pools = self._pools.setdefault(year, {})
        for trip in set(trips) - set(pools):
            pools[trip] = summer_pool(self.existing, self.streams, self._seals[year], year, trip)
        return pools

    def survey(self, settings: SummerPhotoId) -> Tables:
        survey = self._taken.continued(settings)
        for year, trips in sorted(plan_trips(settings).items()):
            survey.visit(self._on_trips(year, list(trips)), trips)
        return survey.tables()
