"""Moments as the data of a fit."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

from ..._checks.compared_labels import ComparedLabels
from ..._checks.survey import Survey
from ..._coding.coding import Coding
from ..._families import Family
from ..._fitting.data import Data, Summarised
from ..._rows.roles import OPTIONAL_ROLES
from ..._rows.tally import Tally
from ..._sources.reader import final_coding
from .moments import Moments, shared_roles


def is_moments(x: Any) -> bool:
    return isinstance(x[0] if isinstance(x, list | tuple) and x else x, Moments)


def as_data(
    x: Any,
    given: Mapping[str, Any],
    family: Family,
    validate: bool = False,
    part: Coding | None = None,
    recode: Callable[[Coding], Coding] | None = None,
) -> Data:
    """One `Moments`, or a list with one for each fold. `given` are the call's other arguments, and
    `part` are the features to fit if they are not all."""
    parts = [x] if isinstance(x, Moments) else list(x)
    if not all(isinstance(part, Moments) for part in parts):
        raise TypeError("X mixes Moments with something else")
    if validate and len(parts) < 2:
        raise ValueError("xval_oem needs a list of at least 2 Moments, one per fold")
    if not validate and not isinstance(x, Moments):
        raise TypeError("this call takes one Moments; add them up with sum(...)")
    if given.get("absorb") is not None:
        raise ValueError("absorb needs the rows, and X is Moments")
    of_rows = ("y", "strata", *OPTIONAL_ROLES, "columns", "exclude", "categorical", "feature_names")
    for name in of_rows:
        if given.get(name) is not None:
            raise ValueError(
                f"{name} needs the rows, and X is Moments; apply it in Moments.from_data"
            )
    if not family.is_quadratic:
        raise ValueError(f"family={family.keyword!r} needs the rows, and X is Moments")
    for name, usual in {"missing": "raise", "n_folds": len(parts)}.items():
        if given.get(name) not in (None, usual):
            raise ValueError(f"{name}={given[name]!r} needs the rows, and X is Moments")
    folds = [part._require_sums() for part in parts]
    compared = [part._compared for part in parts if part._compared is not None]
    if len(compared) == len(parts):
        (labels := sum(compared, ComparedLabels())).check_spelling()
        labels.check_presence()
    tally = sum((part._tally for part in parts), Tally())
    coding = final_coding(functools.reduce(Coding.merged, (fold.coding for fold in folds)), tally)
    if part is not None and -1 in (picks := part.picks_from(folds[0].coding)):
        raise ValueError(f"these moments lack {part.feature_names[picks.index(-1)]!r}")
    if recode is not None:
        coding = recode(coding)
    coding = part or coding
    return Summarised(
        coding, Survey(tally, shared_roles(parts)), [f.under(coding)[()] for f in folds]
    )
