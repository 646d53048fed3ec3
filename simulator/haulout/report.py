"""`haulout.report(results, out=None)` writes the page of one run, or of several compared, and gives its path.

Programs both import this name as a module and call it, so the module is callable.
"""

import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from haulout.studies.report.study import report
from sealstats.formats.text import PathLike


class _Callable(ModuleType):
    def __call__(self, results: Any, out: PathLike | None = None, *, threshold: int | None = None) -> Path:
        return report(results, out, threshold=threshold)


sys.modules[__name__].__class__ = _Callable
