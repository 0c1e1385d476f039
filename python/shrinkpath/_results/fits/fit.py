"""The result of an unpenalised fit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Literal, Unpack

import numpy as np

from ... import _core
from ..._coding.feature_labels import FeatureLabels
from ..._display import text
from ..._keywords import SameRowsKeywords, ScoreKeywords, ValidateKeywords, with_keywords
from ..._messages import check_choice, counted
from ..._types import Array, Fields, Floats, Key, Mask
from ..data_summary import describe_data
from ..estimates import forest_plot, interval_tables
from ..estimates.estimates import Estimates, intervals_of, part_of
from ..estimates.hypotheses import Anova, Test
from ..estimates.performance import Performance
from ..estimates.splines import with_joint_tests
from ..result import Result
from ..rows.absorbed import Absorbed
from ..rows.own_rows import OwnRows
from ..rows.prediction import Points, predict
from ..rows.scoring import score_as_asked
from . import fit_summary, fitting, means, outer_folds, unknowns
from .comparison import compare_rows
from .contrasts import SUMS, read_contrasts, single_features
from .record import FitRecord

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Fit(FitRecord, Result, text.ShownAsSummary):
    """The maximum-likelihood fit, or Firth's.

    A feature that is constant or aliased has NaN throughout. One that separates has an infinite
    `coef` and `se`, and `converged` is then false. ``fit["race"]`` is the `Estimates` of one term
    or feature.

    Attributes
    ----------
    coef, se, p_value : (p,)
        Each feature's coefficient, its standard error, and the p-value of the test that it is 0.
    odds_ratio, rate_ratio, hazard_ratio or mean_ratio : (p,)
        The exponential of `coef`, under the name that suits the family. In a Poisson model of 0 and
        1 without an offset or strata, `rate_ratio` is a risk ratio.
    cov : (p, p)
        The inverse of the expected information, times `dispersion`; or the sandwich.
    intercept, intercept_se
        0 and NaN in a model without one.
    loglik, null_loglik, deviance, null_deviance, aic, bic
        None of them includes Firth's term.
    lr_statistic, lr_df, lr_p_value
        `lr_test` of all the terms; NaN beside a sandwich that the call asked for.
    dispersion, df_residual
        The factor of the model's variance, and the residual degrees of freedom.
    weight_type
        What the weights were taken to mean.
    constant, aliased, separating
        The names of such features.
    firth, level
        As the call gave them.
    converged, n_iter
        Whether Newton's method reached a finite maximum, and its number of steps.
    n_obs, n_dropped, n_missing, n_strata, n_events, n_levels, n_singletons
        As for a `Path`.
    n_clusters
        The number of clusters, or 0 without them.
    """

    __iter__ = None  # or Python would iterate by indexing

    def __getitem__(self, terms: Any) -> Estimates:
        """The estimates of one term or feature, or of a list of them."""
        return part_of(self, terms, describe_data(self, self._title()))

    def _title(self) -> str:
        return f"{self._recipe.traits.title} fit" + " with Firth's correction" * self.firth

    @cached_property
    def _tested_labels(self) -> FeatureLabels:
        coding = self._recipe.coding
        return with_joint_tests(coding.labels, coding, lambda rows: self._wald_test(rows).p_value)

    def _row_labels(self) -> FeatureLabels:
        return self._tested_labels

    def _refitted_deviance(self, own_rows: OwnRows) -> float:
        return fitting.least_deviance(self, own_rows)

    def _features_of(self, terms: Sequence[Any]) -> list[int]:
        names = terms[0] if len(terms) == 1 and isinstance(terms[0], list | tuple) else terms
        if not names:
            raise TypeError("name at least one term to test")
        return sorted({j for found in self._rows_named(names) for j in found})

    def wald_test(self, *terms: Key) -> Test:
        """Wald's test that these terms, or single features, all have no effect."""
        features = self._features_of(terms)
        return unknowns.explained(self, self._wald_test(features), features)

    def _wald_tests(self, own: OwnRows, groups: list[list[int]]) -> list[Test]:
        own.run()
        return list(map(self._wald_test, groups))

    def _lr_tests(self, own: OwnRows, groups: list[list[int]]) -> list[Test]:
        if self._contradiction:
            return self._wald_tests(own, groups)
        if self._has_sandwich:
            raise ValueError(
                "a likelihood-ratio test cannot be robust, and this fit has a sandwich "
                "covariance; use wald_test"
                + ", or name another weight_type"
                * (self.weight_type == "sampling")
            )
        tests = [Test._of(found) for found in fitting.lr_tests(self, own, groups)]
        return (
            [replace(test, p_value=math.nan) for test in tests] if self._after_selection else tests
        )

    @with_keywords
    def lr_test(self, X: Any, *terms: Key, **arrays: Unpack[SameRowsKeywords]) -> Test:
        """The likelihood-ratio test that these terms, or single features, all have no effect.

        It is Wald's test instead if the data contradicted the model's variance, and is refused if
        the call chose a sandwich. The smaller model has exactly the rows of the fit, even if it
        could use more.

        X is the data of the fit, and other rows are refused. Pass again, by keyword, any of `y`,
        `strata`, `absorb`, `weights` and `offset` that was an array, and such a `cluster` if it had
        gaps.
        """
        if isinstance(X, str) and not terms:
            raise TypeError("lr_test takes the data first, and then the terms")
        own, features = OwnRows.of(self, "lr_test", X, arrays), self._features_of(terms)
        return unknowns.explained(self, self._lr_tests(own, [features])[0], features)

    @with_keywords
    def anova(self, X: Any, **arrays: Unpack[SameRowsKeywords]) -> Anova:
        """`lr_test`, or with a sandwich `wald_test`, of each term that no interaction contains."""
        coding = self._recipe.coding
        terms = coding.outermost_terms()
        groups, own = self._rows_named(terms), OwnRows.of(self, "anova", X, arrays)
        tests = (self._wald_tests if self._has_sandwich else self._lr_tests)(own, groups)
        tests = list(map(partial(unknowns.explained, self), tests, groups))
        method = "Penalised likelihood-ratio" if self.firth else "Likelihood-ratio"
        return Anova(dict(zip(terms, tests, strict=True)), "Wald" if self._has_sandwich else method)

    def _estimates(
        self, found: Fields, names: list[str], title: str, is_unknown: Mask | bool = False
    ) -> Estimates:
        for name in ("coef", "se", "p_value", "profile_limits"):
            if found[name].size:
                found[name][is_unknown] = np.nan
        limits = found["profile_limits"]
        return Estimates._of(
            found,
            names=names,
            level=self.level,
            _labels=FeatureLabels.of_names(names),
            **intervals_of(found),
            _profile_limits=limits if np.isfinite(limits).any() else None,
            _ratio=self._ratio_name(),
            _title="\n".join([title, *unknowns.notes_on_estimates(self, found, names)]),
        )

    def _contrasts(
        self, weights: Floats, names: list[str], title: str, is_unknown: Mask | bool = False
    ) -> Estimates:
        """`weights` has a column per feature."""
        found = _core.contrast(self._coefficients(), weights)
        return self._estimates(found, names, title, is_unknown)

    def contrast(self, weights: Mapping[Any, float] | Sequence[Mapping[Any, float]]) -> Estimates:
        """A sum of coefficients, such as ``{"est": 1, "est:gall": 1}``, or a list of such sums."""
        matrix, names = read_contrasts(weights, self.feature_names, self._rows_named)
        return self._estimates(_core.contrast(self._coefficients(), matrix), names, SUMS)

    def compare(self, new: Any, ref: Any) -> Estimates:
        """The linear predictor at `new` less that at `ref`, with a row for each of `new`.

        Each is a mapping from column to value or values, or a frame. Single values are repeated.
        A column that only one of them has is the same in both, and one that neither has is needed
        only if the difference depends on it. Offsets are left out.

        Its plot is a curve if `new` runs over one number, which shows the shape of a spline.
        """
        rows = compare_rows(self._recipe.coding, new, ref)
        title = f"Compared with {text.format_number(rows.reference or 'the same values')}"
        found = self._contrasts(rows.weights, rows.names, title, rows.is_absorbed)
        return replace(found, _axis=rows.axis)

    def ratio(self, a: Key, b: Key) -> Estimates:
        """One coefficient over another, as for a willingness to pay.

        Its interval is Fieller's, which is unbounded if the denominator may be 0.
        """
        found = _core.ratio(
            self._coefficients(),
            *single_features([a, b], self._rows_named([a, b]), self.feature_names),
        )
        title = "A ratio of coefficients"
        return replace(self._estimates(found, [f"{a} / {b}"], title), _ratio="")

    def predict(
        self,
        X: Any,
        *,
        kind: Literal["response", "link", "class"] = "response",
        offset: Any = None,
        missing: Literal["raise", "nan"] = "raise",
        unknown: Literal["raise", "reference", "nan"] = "raise",
        feature_names: Any = None,
        memory: float | None = None,
        strata: Any = None,
        n_cases: Any = None,
        rule: Literal["mean", "committee"] | None = None,
    ) -> Array:
        """One value per row of X, as `Path.predict` gives.

        Under separation it is the limit, of which a Cox model warns. It is NaN for a row that the
        data say nothing about.
        """
        if rule is not None:
            check_choice("rule", rule, ["mean", "committee"])
        threshold = self._threshold_mean if rule == "mean" else self._threshold_median
        coef = self._limit_coefficients()
        points = Points(coef[:, :-1], coef[:, -1], np.array([threshold]), are_limits=True)
        values = predict(
            self._recipe,
            X,
            points,
            kind=kind,
            rule=rule,
            missing=missing,
            unknown=unknown,
            feature_names=feature_names,
            memory=memory,
            offset=offset,
            strata=strata,
            n_cases=n_cases,
        )
        if self._recipe.classes and kind != "class":
            return values
        values = values[:, 0]
        unknowns.warn_of_infinite_hazards(self, values, kind)
        return values

    def predict_interval(
        self,
        X: Any,
        level: float | None = None,
        *,
        offset: Any = None,
        missing: Literal["raise", "nan"] = "raise",
        unknown: Literal["raise", "reference", "nan"] = "raise",
        feature_names: Any = None,
        memory: float | None = None,
    ) -> Floats:
        """Rows by 2: the lower and upper end of the interval of each row's mean, not of its y.

        It is Wald's interval of the linear predictor, taken through the link. The ends are NaN
        where `predict` is NaN or a limit. The keywords are those of `predict`. Matched sets and Cox
        models only compare rows, so they have `compare` in its place.
        """
        reading = {
            "missing": missing,
            "unknown": unknown,
            "feature_names": feature_names,
            "memory": memory,
        }
        return means.predict_interval(self, X, self._level(level), offset, reading)

    def marginal(
        self,
        X: Any,
        new: Mapping[Any, Any],
        ref: Mapping[Any, Any],
        *,
        weights: Any = None,
        weight_type: Literal["frequency", "precision", "sampling"] | None = None,
        offset: Any = None,
        cluster: Any = None,
        feature_names: Any = None,
        memory: float | None = None,
    ) -> Estimates:
        """The mean prediction over X with some columns set to `new`, and to `ref`; and the
        difference and the ratio of the two, such as a risk difference and a risk ratio.

        Each maps a column to one value, or to a value for each row. A column that only one of them
        has is the same in both, but an empty one leaves X as it is. `weights` and `offset` are by
        default the columns that the fit named, and may each be one number. The errors allow for the
        sampling of the rows or, where X has the fit's `cluster`, of the clusters. The weights mean
        what the fit's did, unless `weight_type` says otherwise: "frequency" makes each row stand
        for that many people, as in the table of a standard population.

        Without that, the few rows of such a table would count as the sample. The same goes for a
        table of person-time, with ``offset=0``. The trials of a proportion count as rows, unless
        the fit has a sandwich.

        X may be any rows. If the fit dropped rows with gaps, those that it would drop are left out
        here too, with a warning. The errors come from the delta method. Matched sets only compare
        rows, so they have no means.
        """
        given = {
            "weights": weights,
            "weight_type": weight_type,
            "cluster": cluster,
            "offset": offset,
            "feature_names": feature_names,
            "memory": memory,
        }
        found, title = means.marginal(self, X, new, ref, given)
        names = ["new", "ref", "difference", "ratio"]
        return replace(self._estimates(found, names, title), _ratio="")

    @with_keywords
    def residuals(
        self,
        X: Any,
        kind: Literal["deviance", "pearson", "response", "martingale"] = "deviance",
        **arrays: Unpack[SameRowsKeywords],
    ) -> Floats:
        """One per row of any X, and NaN for a row that the fit would drop.

        The kinds are "deviance", "pearson" and "response". A Cox model has "deviance" and
        "martingale", which is a row's event less the events that the model expects of it. Only
        precision weights scale a residual. In a matched set, a row's mean is its expected y given
        the set's total. `arrays` are as for `lr_test`.
        """
        return means.residuals(self, X, kind, arrays)

    @with_keywords
    def score(
        self,
        X: Any,
        y: Any = None,
        *,
        measure: str | None = None,
        **keywords: Unpack[ScoreKeywords],
    ) -> float:
        """One measure on new rows, as `Path.score` gives it."""
        model = _core.model_of_fit(self._limit_coefficients(), self._recipe.n_predictors)
        solutions = model["coef"], model["intercept"]
        return _core.only_score(score_as_asked(self._recipe, X, y, solutions, measure, keywords))

    @with_keywords
    def validate(
        self, X: Any, times: Any = None, **keywords: Unpack[ValidateKeywords]
    ) -> Performance:
        """How well the fit predicts. On its own rows it is repeated in outer folds.

        The arguments are those of `CrossValidation.validate`.
        """
        return outer_folds.validate(self, self._title(), X, times, keywords)

    @with_keywords
    def absorbed(self, X: Any, **arrays: Unpack[SameRowsKeywords]) -> Absorbed:
        """The intercepts of the absorbed factors, with which it predicts means.

        X and `arrays` are as for `lr_test`, so other rows than the fit's are refused.
        """
        return Absorbed._of_model(self, X, self._limit_coefficients()[:, :-1], arrays)

    def summary(self, level: float | None = None, *, terms: Any = None) -> str:
        """The coefficients or their ratios with intervals, and the test of all of them.

        It shows these `terms` or features, and by default all. A long fit shows its first terms
        whole, and passes over a factor that is too long for the room. It never picks by p-value.
        """
        table = interval_tables.readable(self, "feature", level, terms)
        return text.Summary.of(
            describe_data(self, self._title()), *table, fit_summary.notes_on(self, level)
        )

    def to_frame(self, level: float | None = None, backend: str = "pandas") -> Any:
        """A row per feature; `lower` and `upper` bound the ratio, if the family has one."""
        return text.to_frame(self._frame_table("feature", level), backend)

    def plot(
        self,
        level: float | None = None,
        ax: "Axes | None" = None,
        *,
        terms: Any = None,
        label: str | None = None,
    ) -> "Axes":
        """A forest plot of these `terms`, and by default of the first that fit.

        Drawn on the `ax` of another, it stands beside that, with its `label` in the legend.
        """
        return forest_plot.plot_forest(self, level, ax, terms, label)

    def __repr__(self) -> str:
        state = "converged" if self.converged else "not converged"
        return (
            f"<{type(self).__name__}: {counted(len(self.coef), 'feature')}, "
            f"loglik={self.loglik:.6g}, {state}>"
        )


class ConditionalFit(Fit):
    """The `Fit` of matched sets, from the exact conditional likelihood.

    A feature is `constant` if it is so within every stratum.
    """
