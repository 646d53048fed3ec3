"""Results, from a file or from memory, as arrays and tidy tables."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from haulout.results.measures import Assessment
from haulout.results.recorded import Recorded, Which
from haulout.results.store import FileStore, is_results
from sealstats.formats.text import PathLike

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

__all__ = ["Results", "is_results", "open_results", "table"]


class Results(Recorded):
    """The records of a run. A `replicate` argument is a number, a range of them, or None for all."""

    def table(self, name: str, replicate: Which = None) -> "pd.DataFrame":
        """A tidy table, by a name that `haulout table` takes or by its path in the file."""
        from haulout.results.tables import tidy

        return tidy(self, name, replicate)

    def census(self) -> "pd.DataFrame":
        """Pups, and females and males aged 1 and over, by replicate, year and colony."""
        return self.table("census")

    def allele_frequencies(self) -> "pd.DataFrame":
        """Among each year's pups, by replicate, year, colony, locus and allele."""
        return self.table("allele-frequencies")

    def viability(
        self, *, threshold: int | None = None, decline: float | None = None, within: int | None = None
    ) -> "pd.DataFrame":
        """Each measure's mean (`estimate`), its Monte Carlo interval, and the spread between replicates.

        The arguments say what counts as a fall, in place of the scenario's `viability`.
        """
        import pandas as pd

        risk = self.scenario.viability.changed(threshold=threshold, decline=decline, within=within)
        return pd.DataFrame(Assessment.of(self, risk).records())

    @property
    def figures(self) -> dict[str, "Figure"]:
        """The report's figures, by name, drawn afresh."""
        return self._report().figures

    def _repr_html_(self) -> str:
        return self._report()._repr_html_()

    def _report(self) -> Any:
        # For notebooks alone. Pages are drawn on a higher floor, so this goes by the public name.
        return resolve_name("haulout.report:summary")(self)


def open_results(path: "PathLike | Results") -> Results:
    """Open a results file, or the folder that holds it."""
    if isinstance(path, Results):
        return path
    store = FileStore(path)
    results = Results(store.scenario, store, store.warnings)
    results.seal_years = int(store.attributes.get("seal_years", 0))
    results.simulation_cpu_seconds = float(store.attributes.get("simulation_cpu_seconds", 0))
    return results


def table(results: "PathLike | Results", name: str, replicate: Which = None) -> "pd.DataFrame":
    """One of the tidy tables of a run, such as "census"."""
    return open_results(results).table(name, replicate)
