"""Opening a saved result. docs/api.md describes the format."""

import os
from typing import Any

from ._files.archive import read_archive
from ._files.upgrade import upgrade
from ._results.estimates.effect import Effect, Scan
from ._results.estimates.estimates import Estimates
from ._results.estimates.performance import Performance
from ._results.fits.cox_fit import CoxFit
from ._results.fits.fit import ConditionalFit, Fit
from ._results.fits.multinomial_fit import MultinomialFit
from ._results.moments.moments import Moments
from ._results.paths.mappings import CrossValidations, Paths
from ._results.paths.path import Path
from ._results.paths.validation import CrossValidation
from ._results.rows.absorbed import Absorbed
from ._results.rows.baseline import Baseline
from ._results.stability import Stability
from ._types import Fields

_SAVED: list[Any] = [Path, Paths, CrossValidation, CrossValidations, Moments, Baseline, Stability]
_SAVED += [
    Fit,
    ConditionalFit,
    CoxFit,
    MultinomialFit,
    Estimates,
    Effect,
    Scan,
    Absorbed,
    Performance,
]
_BY_KIND = {kind.__name__: kind for kind in _SAVED}


def _read(state: Fields, version: int) -> Any:
    return _BY_KIND[state["kind"]]._from_state(upgrade(state, version), {})


def load(file: str | os.PathLike[str]) -> Any:
    """Read the result or the moments that `save` wrote.

    The file holds only numbers and text, so loading it runs no code. One that is damaged, foreign
    or of a newer format raises ValueError.
    """
    return read_archive(file, _read)
