"""What `haulout genetics` found, as tables, JSON and text."""

import shutil
import textwrap
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from haulout.studies.genetics.analysis import Analysis
from haulout.studies.genetics.verdict import cautions, finding
from haulout.studies.genetics.wording import parts
from haulout.studies.result import Shown, StudyResult
from sealstats.genetics import f_statistics

MOST_ROWS = 100
_TOO_LONG_FOR_JSON = (
    "allele_frequencies",
    "assigned_animals",
    "pairwise_by_locus",
    "related_pairs",
    "membership",
)


class GeneticsResult(Analysis, StudyResult):
    """`tables` holds the DataFrames by name. A part that the sample or the options rule out is None."""

    command = "genetics"

    @property
    def subject(self) -> str:
        return self.settings.get("scenario", Path(self.genotypes.source).stem)

    @property
    def name(self) -> str:
        return f"{self.subject}-genetics"

    @property
    def finding(self) -> str:
        return finding(self)

    @property
    def warnings(self) -> list[str]:
        return cautions(self) + self.logged

    def to_tables(self) -> dict[str, pd.DataFrame]:
        return {f"genetics-{name.replace('_', '-')}": table for name, table in self.tables.items()}

    def to_json(self) -> dict[str, Any]:
        sample, overall, sizes = self.genotypes, self.f_statistics, self.rarefied["rarefied_to"]
        genepop = f_statistics(sample, bootstraps=0, weighting="genepop")
        summary = {
            "individuals": len(sample),
            "populations": len(sample.populations),
            "loci": sample.loci,
            "haploid_loci": [name for name, one in zip(sample.loci, sample.haploid, strict=True) if one],
            **{name: getattr(overall, name) for name in ("fst", "fis", "fit", "rst", "haploid_fst")},
            "intervals": overall.intervals,
            "genepop_weighting": {name: getattr(genepop, name) for name in ("fst", "fis", "fit")},
            "rarefaction_size": {"fewest_animals": sizes.min(), "most_animals": sizes.max()},
            "self_assignment": self.assignment and self.assignment.self_assignment,
            "paternal_relatedness": self.paternal and asdict(self.paternal),
            "isolation_by_distance": self.distance
            and {name: value for name, value in vars(self.distance).items() if name != "pairs"},
            "best_k": self.clustering and self.clustering.best_k,
            "settings": self.settings,
            "cautions": self.warnings,
        }
        return summary | {
            name: table for name, table in self.tables.items() if name not in _TOO_LONG_FOR_JSON
        }

    summary = to_json

    def to_text(self) -> list[str | Shown]:
        width = min(shutil.get_terminal_size().columns, 110)
        blocks: list[str | Shown] = []
        for part in parts(self):
            blocks.append(f"{part.heading.upper()}\n{textwrap.fill(part.text, width)}")
            for caption, (table, _) in part.tables:
                cut = f" (the first {MOST_ROWS})" * (len(table) > MOST_ROWS)
                blocks.append(Shown(caption + cut, table.head(MOST_ROWS)))
        return blocks + [textwrap.fill(f"Caution: {text}", width) for text in cautions(self)]
