"""Takes the terms that the strata absorb out of the core's results."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._data.coding import Coding
from .._data.formulas.coding import FormulaCoding
from .._families import Family


def leave_out_absorbed(raws: Sequence[dict[str, Any]], coding: Coding, family: Family) -> Coding:
    """Changes the `raws`, which are paths, cross-validations or a fit, and returns their coding."""
    results = [raw.get("path", raw) for raw in raws]
    if not (isinstance(coding, FormulaCoding) and family.is_stratified):
        return coding
    rest = coding.without_absorbed(results[0]["constant_columns"])
    kept = coding.features_of(rest)
    places = np.full(len(coding.owners), -1, dtype=np.int32)
    places[kept] = np.arange(len(kept))
    for raw in results:
        for name in [name for name in raw if name.endswith("_columns")]:
            raw[name] = [int(places[j]) for j in raw[name] if places[j] >= 0]
        if "lambdas" in raw:
            _, starts, columns, values = raw["coef"]
            raw["coef"] = (len(kept), starts, places[columns], values)
        elif "cov" in raw:
            raw["cov"] = raw["cov"][np.ix_(kept, kept)]
            for name in ("coef", "se", "p_value", "profile_limits"):
                raw[name] = raw[name][kept] if len(raw[name]) else raw[name]
    return rest
