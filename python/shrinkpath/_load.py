"""Opening a saved result."""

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
from ._results.paths.outcomes import Outcomes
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
_SAVED += [Outcomes]
_BY_KIND = {kind.__name__: kind for kind in _SAVED}


def _read(state: Fields, version: int) -> Any:
    return _BY_KIND[state["kind"]]._from_state(upgrade(state, version), {})


def load(file: str | os.PathLike[str]) -> Any:
    """Read the result or the moments that `save` wrote.

    The file holds only numbers and text, so loading it runs no code. One that is damaged, foreign
    or of a newer format raises ValueError. Results can also be pickled, but only saved files are
    promised to open in later releases.

    Neither holds a value for each row, so `folds` is None after loading. But a model does hold the
    names of its levels and the knots of its splines, and those can be values of single rows. So,
    nearly, can the edges of a gap that separates the classes. A `Baseline` holds the times of its
    rows and, for an unpenalised fit, the mean row at risk at each event, which is a single row
    where only one is left. `Absorbed` holds an intercept for each level.

    The format
    ----------
    A file is an uncompressed npz archive without pickles. Its entry `header` holds UTF-8 JSON with
    the keys `format` (always "shrinkpath"), `format_version`, `written_by` and `content`. The
    content has a `kind`, which is the name of the class, and that class's fields.
    `{"$array": name}` stands for another entry of the archive.

    `save` writes version 4, and the earlier ones are read too. They differ as follows.

    - In version 1, a path's `coef` is a dense array, and not compressed rows (`width`, `starts`,
      `columns` and `values`).
    - Up to version 2, a path may lack `used_sd`, and then cannot be plotted standardised. A fit may
      lack `deviance`, `aic`, `bic` and `df_residual`, which are worked out where the rest allows. A
      fit has `cov` in place of `joint`, which also holds the intercept's covariances and what
      cannot be estimated. So the errors of `marginal` and the ends of `predict_interval` are NaN.
      Its weights are frequencies. Estimates lack their terms and levels. The recipe lacks
      `saved_index`, and its factors all have references. In a formula, `%%` binds as `*` does, so
      it is read as `%` where that matters.
    - Up to version 3, a `Baseline` lacks `rays` and `levels`, which only a fit that separates
      needs. It lacks `time_kind` too, so it takes both durations and dates as days, and it has no
      intervals or numbers at risk. All the estimates of a result have the same degrees of freedom,
      and `log_scale_rows` stands in place of `interval_kinds`. A fit has no `contradiction`, and a
      cross-validation no `scored`. A path's options gain the defaults that it was fitted with:
      `standardize=True`, and for MCP and SCAD `l1_ratio=1`.
    """
    return read_archive(file, _read)
