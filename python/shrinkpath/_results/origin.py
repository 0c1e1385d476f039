"""What all the results of one call share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._families import Family
from .._fitting.data import Data, InMemory
from .._fitting.recipe import Recipe
from .._formulas.coding import FormulaCoding
from .._rows.tally import Tally
from .._types import Array, Fields, Ints, Key
from .data_warnings import warn_of_data, warn_of_no_censoring


@dataclass(frozen=True)
class Origin:
    recipe: Recipe
    tally: Tally
    #: The fitted features that results keep: all but those of terms that the strata absorb.
    kept: Ints
    #: Each fitted feature's place among those, or -1.
    places: Array
    #: What begins a warning about one of several outcomes.
    subject: str = ""

    @staticmethod
    def of(
        found: Fields,
        data: Data,
        family: Family,
        keywords: Mapping[str, Any],
        constant_value: str,
        warns_of_gaps: bool = True,
    ) -> "Origin":
        """Warns of what the fit left out. A constant column's coefficient is `constant_value`."""
        coding = fitted = data.coding
        kept, places = np.arange(len(fitted.owners)), np.full(len(fitted.owners), -1, np.int32)
        if isinstance(fitted, FormulaCoding) and not family.has_intercept:
            coding = fitted.without_absorbed(found["constant_columns"])
            kept = np.asarray(fitted.features_of(coding), dtype=np.int64)
        places[kept] = np.arange(len(kept))
        recipe = replace(Recipe.of(family, coding, data.survey, keywords), classes=data.classes)
        parameters = found.get("family_parameters", {}).items()
        recipe = replace(recipe, estimated={k: v for k, v in parameters if keywords.get(k) is None})
        origin = Origin(recipe, data.survey.tally, kept, places)
        if isinstance(data, InMemory) or data.make_pass is not None:
            is_within = found["n_strata"] or family.absorbs
            constant = origin.names(found["constant_columns"]) if is_within else []
            tally = origin.tally if warns_of_gaps else Tally()
            warn_of_data(found, tally, family, constant, constant_value)
            warn_of_no_censoring(data.survey.endings)
        return origin

    def of_outcome(self, found: Fields, name: Key, place: int, key: Key | None) -> "Origin":
        """See `Recipe.of_outcome`."""
        recipe = self.recipe.of_outcome(place, key)
        if recipe.estimated:
            recipe = replace(recipe, estimated=found["family_parameters"])
        return replace(self, recipe=recipe, subject=f"outcome {name!r}: ")

    def names(self, fitted: Sequence[int]) -> list[str]:
        return [self.recipe.coding.feature_names[k] for k in self.places[list(fitted)] if k >= 0]

    def counts(self, found: Fields) -> Fields:
        """The fields of a `Model` that the core alone does not know."""
        self.tally.check_accounted(found["n_obs"] + found["n_dropped"])
        return {
            "n_dropped": self.tally.n_read - found["n_obs"],
            "n_missing": self.tally.n_missing,
            "n_strata": found["n_strata"] or None,
            "n_events": found["n_events"] if self.recipe.traits.reads_times else None,
            "_recipe": self.recipe,
            "_shapes": [(s["size"], s["cases"], s["count"]) for s in found["stratum_shapes"]],
        }
