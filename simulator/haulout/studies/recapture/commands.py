"""The command that would repeat an analysis with another model."""

import re
import shlex
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

from haulout.studies.recapture.models import words_of
from haulout.studies.recapture.settings import RATES, Formulas, RecaptureStudy, is_study
from sealstats.formats.account import column_pairs

_REPEATED = ("covariates", "ignore", "fix")
_NO_OPTION = ("kind", "name", "description", "models", "data")


def quoted(text: str) -> str:
    """Double quotation marks work in every shell, unless the text holds what bash would expand in them."""
    if re.fullmatch(r"[\w./:=-]+", text):
        return text
    return shlex.quote(text) if re.search(r'["$`!]|\\$', text) else f'"{text}"'


@dataclass(frozen=True)
class Commands:
    """`given` are the keys that the caller set, rather than the `source`. `unknown_age` is for any model with
    age, if the study gives none."""

    source: str
    study: RecaptureStudy
    given: Collection[str]
    unknown_age: float | None = None

    def fitting(self, rates: Formulas, **changes: Any) -> str:
        study, in_file = self.study, is_study(self.source)
        settings = {key: getattr(study, key) for key in type(study).model_fields if key in self.given}
        settings = {
            key: value for key, value in settings.items() if key not in (*RATES, *_NO_OPTION, "choose")
        }
        # A rate that is left out is the default, or the study file's.
        own = {rate: getattr(study, rate) for rate in RATES[:3] if rate not in self.given}
        usual = {rate: given[0] for rate, given in own.items() if len(given) == 1}
        usual = usual if in_file else {"certainty": "~site"} | dict.fromkeys(RATES[:3], "~1")
        settings |= {rate: rates[rate] for rate in RATES if rates.get(rate) not in (None, usual.get(rate))}
        if study.unknown_age is None and "age" in words_of(rates):
            settings["unknown_age"] = self.unknown_age
        settings |= {"fix": rates["fix"]} | changes
        words = [word for key, value in settings.items() for word in _option(key, value)]
        words += ["--set", f"data={study.data}"] * ("data" in self.given)
        words += ["--set", "models=[]"] * (in_file and bool(study.models))
        words += ["--set", "choose=false"] * (study.choose and "choose" not in {*self.given, *changes})
        return " ".join(map(quoted, ["haulout", "recapture", self.source, *words]))


def _option(key: str, value: Any) -> Iterator[str]:
    flag = "--" + key.replace("_", "-")
    if key == "day_first":
        yield flag if value else "--month-first"
    elif isinstance(value, bool):
        yield from [flag] * value
    elif isinstance(value, dict):
        pairs = column_pairs(value)
        yield from (word for pair in pairs for word in (flag.removesuffix("s"), "=".join(pair)))
    elif key in _REPEATED:
        yield from (word for item in value or () for word in (flag, item))
    elif value not in (None, []):
        items = value if isinstance(value, list) else [value]
        yield from (
            flag,
            ",".join(f"{item:.10g}" if isinstance(item, float) else str(item) for item in items),
        )
