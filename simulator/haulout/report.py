"""`haulout.report(results, out=None)` writes the page of one run, or of several compared, and gives its path.

`haulout.report.summary(results)` gives what it finds, and writes nothing.
Programs both import this name as a module and call it, so the module is callable.
"""

import inspect
import sys
from types import ModuleType

from haulout.studies.report.study import report, summary

__all__ = ["report", "summary"]


class _Callable(ModuleType):
    __call__ = staticmethod(report)
    __signature__ = inspect.signature(report)


sys.modules[__name__].__class__ = _Callable
