"""The unpenalised fit of times to an event."""

from typing import Any, Unpack

from ... import _core
from ..._coding.lookup import features_named
from ..._keywords import SameRowsKeywords, with_keywords
from ..._progress import Progress
from ..estimates.hypotheses import Anova, Test
from ..rows.baseline import Baseline
from ..rows.own_rows import OwnRows
from .fit import Fit


class CoxFit(Fit):
    """The `Fit` of times to an event, from Cox's partial likelihood.

    Attributes
    ----------
    concordance
        Harrell's, within strata.
    """

    concordance: float

    def _further_statistics(self) -> str:
        return f" Concordance {self.concordance:.3f}."

    @with_keywords
    def baseline(self, X: Any, **arrays: Unpack[SameRowsKeywords]) -> Baseline:
        """The baseline hazard, which gives survival curves. X and `arrays` are as for `lr_test`."""
        return Baseline._of_model(self, X, _core.finite_part_and_rays(self._coefficients()), arrays)

    @with_keywords
    def ph_test(self, X: Any, **arrays: Unpack[SameRowsKeywords]) -> Anova:
        """For each term, and as "GLOBAL" for all, the test that hazards are proportional.

        It is R's `cox.zph`, but has the sandwich for its variance if the fit has.
        X and `arrays` are as for `lr_test`.
        """
        recipe, coding = self._recipe, self._recipe.coding
        if self._n_second_clusters and arrays.get("cluster") is None:
            raise ValueError(
                "the fit has two-way clusters, and ph_test allows for one way; pass it as cluster"
            )
        if self._has_sandwich:
            arrays["cluster"] = recipe.cluster_again("ph_test", arrays.get("cluster"))
        own = OwnRows.of(self, "ph_test", X, arrays)
        rows, groups = own.in_memory(), features_named(coding, coding.keys)
        given = rows.for_core(rows.features(), cluster=rows.identifiers("cluster"))
        with Progress(own.reading.progress) as progress:
            execution = own.reading.execution(progress)
            found = _core.ph_test(
                given,
                recipe.family,
                self._coefficients(),
                self.weight_type,
                self._has_sandwich,
                groups,
                execution,
            )
        tests = dict(zip([*coding.keys, "GLOBAL"], map(Test._of, found), strict=True))
        return Anova(tests, "Score", "that a hazard ratio does not change with time")
