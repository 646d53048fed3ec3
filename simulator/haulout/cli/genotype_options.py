"""Options of the commands that read genotypes: `genetics` and `export`."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from haulout.cli import options


def _file(flag: str, text: str, **more: Any) -> Any:
    return Option(flag, help=text, rich_help_panel="If the file is ambiguous", **more)


def _choice(flag: str, text: str, **more: Any) -> Any:
    return Option(flag, help=text, rich_help_panel="Choosing the sample", **more)


_Text, _Texts, _Whole = str | None, list[str] | None, int | None
_OPTIONS: dict[str, Any] = {
    "replicate": Annotated[
        _Whole, _choice("--replicate", "The replicate of a results file (default: 1).", min=1)
    ],
    "years": Annotated[list[int] | None, _choice("--year", "Only this year of a results file. Repeatable.")],
    "populations": Annotated[_Texts, _choice("--population", "Only this population. Repeatable.")],
    "without_loci": Annotated[_Texts, _choice("--without-locus", "Leave out this locus. Repeatable.")],
    "without_animals": Annotated[
        _Texts, _choice("--without-animal", "Leave out this animal. Repeatable.", metavar="ID")
    ],
    "population_map": Annotated[
        Path | None,
        _choice("--population-map", "Each animal's id and population, as a VCF needs.", metavar="FILE"),
    ],
    "columns": options.Column,
    "ignore": options.Ignore,
    "sheet": options.Sheet,
    "encoding": options.Encoding,
    "input_format": Annotated[
        _Text, _file("--input-format", "genepop, fstat, structure, genalex, vcf or csv.")
    ],
    "missing": Annotated[_Text, _file("--missing", "The code of a missing allele.", metavar="CODE")],
    "dosages": Annotated[bool | None, _file("--dosages", "Each cell counts the copies of one allele.")],
    "digits": Annotated[_Whole, _file("--digits", "The width of an allele in a genotype such as 0102.")],
    "haploid": Annotated[_Texts, _file("--haploid", "A haploid locus. Repeatable.", metavar="LOCUS")],
    "rows_per_animal": Annotated[_Whole, _file("--rows-per-animal", "1 or 2.")],
    "columns_per_locus": Annotated[_Whole, _file("--columns-per-locus", "1 or 2.")],
    "leading_columns": Annotated[_Whole, _file("--leading-columns", "The columns before the first allele.")],
    "population_column": Annotated[
        _Text, _file("--population-column", "A heading, a number from 1, or none.")
    ],
}


def with_sample_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the shared options in place of the command's `**sample`, which then receives them."""
    signature = inspect.signature(command)
    own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    shared = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in _OPTIONS.items()
    ]
    vars(command)["__signature__"] = signature.replace(parameters=own + shared)
    return command


def given(sample: dict[str, Any]) -> dict[str, Any]:
    """Those of the shared options that the user gave."""
    return {name: value for name, value in sample.items() if value not in (None, [])}
