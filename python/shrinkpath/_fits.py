"""The steps of every call that makes an unpenalised fit."""

from collections.abc import Mapping
from typing import Any

from . import _core
from ._families import family_of_call
from ._fitting.inputs import Inputs, read_inputs
from ._fitting.options import check_names, refuse_filling
from ._results.fits.building import fit_of
from ._results.fits.fitting import ready_to_fit
from ._results.moments.as_data import is_moments
from ._results.origin import Origin
from ._rows.selection import Selection
from ._sources.reader import Reader


def fit_unpenalised(
    function: str, allowed: type, x: Any, roles: Mapping[str, Any], keywords: Mapping[str, Any]
) -> Any:
    """`roles` are y and, for a conditional model, the strata. `allowed` lists the keywords."""
    check_names(function, keywords, allowed)
    refuse_filling(keywords.get("missing") == "fill", function)
    family = family_of_call(allowed, roles, keywords)
    if is_moments(x):
        inputs = Inputs(
            x,
            {k: v for k, v in {**roles, **keywords}.items() if v is not None},
            Reader(Selection()),
        )
    else:
        inputs = read_inputs(x, roles, keywords, allowed, family)
        family = inputs.family
    with ready_to_fit(function, inputs, family, keywords) as (data, options):
        found = _core.fit_unpenalised(data.for_core(), options, "cluster" in inputs.roles)
    return fit_of(found, Origin.of(found, data, family, keywords, "NaN"))
