"""The unpenalised fit of times to an event."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

from ... import _core
from ..._coding.lookup import features_named
from ..._keywords import SameRowsKeywords, with_keywords
from ..._progress import Progress
from ..._rows.roles import Names, NamesIfPresent
from ..._sources import memory_budget
from ..estimates.estimates import Estimates
from ..estimates.hypotheses import Anova, Test
from ..rows.baseline import Baseline
from ..rows.baseline_building import Obstacle, Uncertainty
from ..rows.own_rows import OwnRows
from . import risks
from .fit import Fit


class CoxFit(Fit):
    """The `Fit` of times to an event, from Cox's partial likelihood.

    A level without events has an infinite coefficient. Its rows then drop out of the risk sets and
    have a survival of 1, and the other rows keep their curves, residuals and tests. Relative to the
    mean row every hazard is then 0 or infinite, so `predict` warns. Use `compare` or the curves.

    Attributes
    ----------
    concordance
        Harrell's, within strata.
    """

    concordance: float

    def _further_statistics(self) -> str:
        return f" Concordance {self.concordance:.3f}."

    def _obstacle_to_curve_intervals(self) -> Obstacle:
        if self._after_selection:
            return "selection"
        if self._n_second_clusters:
            return "two ways"
        # They need up to three tables of times by features, which a sparse X may dwarf.
        size = 3 * self.coef.nbytes * (self.n_events or 0)
        return "size" if size > memory_budget(None) else ""

    @with_keywords
    def baseline(self, X: Any, **arrays: Unpack[SameRowsKeywords]) -> Baseline:
        """The baseline hazard, which gives survival curves.

        X and `arrays` are as for `lr_test`. Other rows than the fit's are refused, since a baseline
        from a new cohort would make any model look calibrated there. If the fit has a sandwich, the
        curves' intervals apply it to the baseline hazard too, which R's do not. That needs the rows
        in memory, and one way of clustering.
        """
        obstacle, cluster = self._obstacle_to_curve_intervals(), self._recipe.named("cluster")
        if arrays.get("cluster") is None and not obstacle:
            # Only the intervals need it.
            arrays["cluster"] = NamesIfPresent(cluster) if type(cluster) is Names else cluster
        uncertainty = Uncertainty(obstacle, risks.solution_of(self), self.n_clusters)
        coef = _core.finite_part_and_rays(self._coefficients())
        return Baseline._of_model(self, X, coef, arrays, uncertainty)

    @with_keywords
    def marginal(  # type: ignore[override]
        self,
        X: Any,
        new: Mapping[Any, Any],
        ref: Mapping[Any, Any],
        *,
        times: Any = None,
        **arrays: Unpack[SameRowsKeywords],
    ) -> Estimates:
        """The mean risk by each of `times` with some columns set to `new`, and to `ref`; and the
        difference and the ratio of the two.

        `new` and `ref` are as for `Fit.marginal`. The risks need the baseline hazard, so X and
        `arrays` are as for `lr_test`, and the mean is over the fit's rows with its weights. Each
        person must have one row.
        """
        found, names, title = risks.marginal(self, X, new, ref, times, arrays)
        return replace(self._estimates(found, names, title), _ratio="")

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
            found = _core.ph_test(given, *risks.solution_of(self), groups, execution)
        tests = dict(zip([*coding.keys, "GLOBAL"], map(Test._of, found), strict=True))
        return Anova(tests, "Score", "that a hazard ratio does not change with time")
