"""Exact, certified, fast regularisation paths for matched sets and tall data.

Matched sets: `clogit_path`, `xval_clogit`, `clogit_fit`.
Linear and generalised linear models: `oem_path`, `xval_oem`, `glm_fit`, `Moments`.
Times to an event: `cox_path`, `xval_cox`, `cox_fit`.
Answers that allow for the selection: `effect`, `scan`, `stability`.
Models side by side, for a paper: `table`.
"""

from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

from . import datasets
from ._clogit import clogit_fit, clogit_path, xval_clogit
from ._config import get_cmake_dir, get_include, show_config
from ._core import version as __version__
from ._cox import cox_fit, cox_path, xval_cox
from ._load import load
from ._messages import ConvergenceWarning, DataWarning
from ._oem import glm_fit, oem_path, xval_oem
from ._results.estimates.effect import Effect, Scan
from ._results.estimates.estimates import Estimates
from ._results.estimates.hypotheses import Anova, Test
from ._results.estimates.performance import Performance
from ._results.fits.cox_fit import CoxFit
from ._results.fits.fit import ConditionalFit, Fit
from ._results.fits.multinomial_fit import MultinomialFit
from ._results.moments.moments import Moments
from ._results.paths.mappings import CrossValidations, Paths
from ._results.paths.outcomes import Outcomes
from ._results.paths.path import ADAPTERS as _ADAPTERS
from ._results.paths.path import Path
from ._results.paths.validation import CrossValidation
from ._results.rows.absorbed import Absorbed
from ._results.rows.baseline import Baseline
from ._results.stability import Stability
from ._selection import effect, scan, stability
from ._table import table

__all__ = [
    "Absorbed",
    "Anova",
    "Baseline",
    "ConditionalFit",
    "ConvergenceWarning",
    "CoxFit",
    "CrossValidation",
    "CrossValidations",
    "DataWarning",
    "Effect",
    "Estimates",
    "Fit",
    "Moments",
    "MultinomialFit",
    "Outcomes",
    "Path",
    "Paths",
    "Performance",
    "Scan",
    "Stability",
    "Test",
    "__version__",
    "clogit_fit",
    "clogit_path",
    "cox_fit",
    "cox_path",
    "datasets",
    "effect",
    "get_cmake_dir",
    "get_include",
    "glm_fit",
    "load",
    "oem_path",
    "scan",
    "show_config",
    "stability",
    "table",
    "xval_clogit",
    "xval_cox",
    "xval_oem",
]


def _to_sklearn(path: Path, lam: float) -> object:
    from .sklearn._wrapping import to_sklearn  # scikit-learn is optional, and slow to import

    return to_sklearn(path, lam)


_ADAPTERS["sklearn"] = _to_sklearn


def __getattr__(name: str) -> _ModuleType:
    if name == "sklearn":
        return _import_module(".sklearn", __name__)
    raise AttributeError(f"module 'shrinkpath' has no attribute {name!r}")
