"""Checking a mark-recapture form's models against its data, as the command does before it fits them."""

import functools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from haulout.results.reading import is_results
from haulout.scenario.document import Location
from haulout.studies.recapture.data import field_data
from haulout.studies.recapture.models import Fitter, check_formulas
from haulout.studies.recapture.settings import RATES, RecaptureStudy
from sealstats.errors import InputError

_FAULT = re.compile(rf"({'|'.join(RATES)}) formula '(.*?)': ", re.DOTALL)


def model_faults(study: RecaptureStudy, folder: Path) -> Iterator[tuple[Location, str]]:
    """The first that the command would meet."""
    file = folder / study.data
    paths = {"covariates": [str(folder / name) for name in study.covariates]}
    study = study.model_copy(update=paths | {"data": str(file) if file.exists() else study.data})
    try:
        check_formulas(study, study.data)
        if not study.summer and not is_results(study.data):
            with study.reading():
                Fitter(study, *_data(_how_read(study), file.exists() and file.stat().st_mtime_ns))
    except InputError as error:
        cause = str(error).removeprefix(f"{study.data}: ").replace(str(file), file.name)
        if found := _FAULT.match(cause):
            yield _place(study, found[1], found[2]), cause[found.end() :]
        else:
            yield [], cause


def _how_read(study: RecaptureStudy) -> str:
    return study.model_dump_json(exclude={"survival", "recapture", "movement", "name"}, exclude_defaults=True)


@functools.lru_cache(maxsize=1)
def _data(study: str, changed: int) -> Any:
    """Kept, so that the file is not read again at each keystroke in a formula."""
    return field_data(RecaptureStudy.model_validate_json(study))


def _place(study: RecaptureStudy, rate: str, formula: str) -> Location:
    rows = [i for i, model in enumerate(study.models) if getattr(model, rate) == formula]
    return ["models", rows[0], rate] if rows else [rate]
