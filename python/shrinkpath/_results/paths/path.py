"""The result of a path."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, Unpack

import numpy as np

from ..._display import text
from ..._keywords import RefitKeywords, SameRowsKeywords, ScoreKeywords, with_keywords
from ..._messages import check_choice, counted
from ..._types import Array, Floats
from ..data_summary import describe_data
from ..fits.fit import Fit
from ..fits.refit import refit
from ..result import Result
from ..rows.absorbed import Absorbed
from ..rows.baseline import Baseline
from ..rows.prediction import Points, predict
from ..rows.scoring import score_as_asked
from . import path_plots, path_summary
from .record import PathRecord

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: What makes another library's model of a path at one lambda. Those models fit paths themselves,
#: so they lie above this module, and the package enters them here when it is imported.
ADAPTERS: dict[str, Callable[["Path", float], Any]] = {}


class Path(PathRecord, Result, text.ShownAsSummary):
    """The solutions along a decreasing grid of lambdas, on the caller's scale.

    A constant column has the coefficient 0. Where a column is a combination of others, a point is
    one of many equally good solutions.

    Attributes
    ----------
    lambdas, intercept : (L,)
        The L values of lambda that were fitted, and the intercept at each.
    coef : (L, p)
        A dense array, built when first read. `coef_at` and `predict` at one lambda do without it.
    odds_ratio, rate_ratio, hazard_ratio or mean_ratio : (L, p)
        The exponential of `coef`, under the name that suits the family.
    n_nonzero, n_iter, n_screened : (L,)
        The coefficients that are not 0, the iterations, and the size of the strong set.
    deviance, null_deviance, dev_ratio
        Each point's deviance, the null model's, and the share of that which a point explains.
        Deviances are against the saturated fit, but a Cox model's is -2 times its `loglik`.
    loglik, aic, bic : (L,)
        Weights count as frequencies in these and in the deviances. The criteria count the non-zero
        coefficients, the intercept and a gaussian variance. BIC's n is the sum of the weights or,
        in a conditional model, the weighted number of cases or events. A Poisson `loglik` includes
        log y!, and a conditional Poisson one is the multinomial's, with its coefficient.
    kkt, converged : (L,)
        Each point's largest violation of the optimality conditions over all columns, relative to
        the null model's gradient, and whether that is within `tol`.
    stop_reason
        "end_of_grid", "max_dev_ratio", "max_nonzero", "patience", "separation" or "no_refit".
    penalty, relax
        The penalty's name, and the share of the unpenalised refit in each point.
    n_obs, n_dropped, n_missing, n_strata
        The rows that were used; those left out for any cause, a weight of 0 included; those left
        out for a missing value; and the strata that were used.
    n_levels, n_singletons
        The levels in use of each absorbed factor, and the rows left out as alone in one.
    n_events
        Of a Cox model.
    classes
        Of a multinomial model. Its `coef` is then (L, K, p), and its `intercept` (L, K). The
        intercepts sum to 0, and an unpenalised column has a coefficient of 0 in the first class.
    """

    def predict(
        self,
        X: Any,
        lam: float | Literal["all"],
        *,
        kind: Literal["response", "link", "class"] = "response",
        offset: Any = None,
        missing: Literal["raise", "nan", "fill"] | None = None,
        unknown: Literal["raise", "reference", "nan"] = "raise",
        feature_names: Any = None,
        memory: float | None = None,
        strata: Any = None,
        n_cases: Any = None,
        rule: Literal["mean", "committee"] | None = None,
    ) -> Array:
        """One value per row of X, in order; with ``lam="all"``, a column per lambda.

        Parameters
        ----------
        X
            Anything that a fit takes, one record (a dict of single values), or a list of records.
            Named columns are matched by name, and one whose coefficients are all 0 at `lam` is not
            needed.
        kind : "response", "link" or "class"
            The mean, the linear predictor or the likeliest label. A multinomial model gives rows by
            classes (with "all", rows by lambdas by classes), or for "class" labels. For a Cox
            model, "response" is the hazard relative to the mean training row.
        offset
            A model fitted with an offset needs one. By default it is the same column, and
            ``offset=0`` leaves it out.
        missing : "raise", "nan" or "fill"
            By default a gap is filled if the fit filled its own, and is otherwise an error. With
            "nan", a gap makes NaN of its row, or of all its set where sets matter.
        unknown : "raise", "reference" or "nan"
            What a level that the fit did not see does.
        strata, n_cases
            For a conditional model, "response" is each row's probability of being a case given that
            its set has `n_cases` (1 by default; a number, or one per row). "class" marks each set's
            `n_cases` highest rows, and "link" needs no strata. A conditional Poisson model gives
            each row's share of its set, times `n_cases`.
        rule : "mean" or "committee"
            With it, "class" judges a row without its set, as in the clogitL1 paper. Each training
            stratum has a best threshold: the one among its own linear predictors that misclassifies
            the fewest of its rows, and of equals the highest. A new row is compared with the mean
            of those thresholds, or with their median, which is their majority vote.
        feature_names, memory
            As for `oem_path`.
        """
        if rule is not None:
            check_choice("rule", rule, ["mean", "committee"])
        thresholds = self._threshold_mean if rule == "mean" else self._threshold_median
        every = isinstance(lam, str) and lam == "all"
        if every:
            points = Points(
                *self._by_predictor(self._coef.to_dense(), self._link_constants()), thresholds
            )
        else:
            coef, intercept = self._at(self._coef, lam), self._at(self._link_constants(), lam)
            threshold = [self._at(thresholds, lam)] if len(thresholds) else []
            points = Points(*self._by_predictor(coef, intercept), np.array(threshold))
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
        if self.classes and kind != "class":
            return values.reshape(len(values), *self.intercept.shape) if every else values
        return values if every else values[:, 0]

    @with_keywords
    def score(
        self,
        X: Any,
        y: Any = None,
        *,
        measure: str | None = None,
        **keywords: Unpack[ScoreKeywords],
    ) -> Floats:
        """The measure at each lambda on new rows, as a cross-validation scores a fold.

        X is anything that a fit takes. y, the strata, the weights and the offset are the columns
        that the fit named, unless they are passed; pass again any that was an array. `measure` is
        as for `xval_oem`, and `unknown` as for `predict`, where "nan" leaves those rows out. Gaps
        are treated as the fit treated its own. If it allowed none, ``missing="drop"`` leaves out
        the rows that have one.
        """
        models = self._by_predictor(self._coef.to_dense(), self.intercept)
        return score_as_asked(self._recipe, X, y, models, measure, keywords)

    @with_keywords
    def refit(self, X: Any, lam: float, **arrays: Unpack[RefitKeywords]) -> Fit:
        """The unpenalised fit of the terms selected at `lam`, with the same rows, coding and roles.

        Pass again, by keyword, any of `y`, `strata`, `weights` and `offset` that was an array.
        The other keywords are those of `glm_fit`.

        If these rows chose the terms, no error would be valid, so all are NaN; `effect` gives valid
        ones. It is an ordinary fit if every term was kept, or if `new_rows` says that X had no part
        in the choice. `cluster` is by default that of the cross-validation. Bounds are ignored.
        """
        return refit(self._recipe, X, self.selected(lam), arrays)

    @with_keywords
    def baseline(self, X: Any, lam: float, **arrays: Unpack[SameRowsKeywords]) -> Baseline:
        """The baseline hazard of a Cox model at `lam`, which gives survival curves.

        X and `arrays` are as for `Fit.lr_test`, so other rows than the training data are refused.
        """
        return Baseline._of_model(self, X, self.coef_at(lam)[None], arrays)

    @with_keywords
    def absorbed(self, X: Any, lam: float, **arrays: Unpack[SameRowsKeywords]) -> Absorbed:
        """The intercepts of the absorbed factors at `lam`, with which it predicts means.

        X and `arrays` are as for `Fit.lr_test`, so other rows than the training data are refused.
        """
        return Absorbed._of_model(self, X, self.coef_at(lam)[None], arrays)

    def summary(self, lam: float | None = None) -> str:
        """A row per lambda, or with `lam` per feature. Of many features it shows the 40 that are
        largest per standard deviation of their column, and `to_frame` has them all."""
        head = describe_data(self, f"{self._recipe.traits.title} {self._label()} path")
        if lam is not None:
            return text.Summary.of(head, *path_summary.describe_features(self, lam))
        table = self._point_table()
        shown = {
            k: table[k] for k in ("lambda", "n_nonzero", "dev_ratio", "aic", "bic", "converged")
        }
        return text.Summary.of(head, shown, path_summary.describe_convergence(self))

    def to_frame(self, lam: float | None = None, backend: str = "pandas") -> Any:
        """A row per lambda, or with `lam` per feature, in "pandas", "polars" or "pyarrow"."""
        if lam is None:
            return text.to_frame(self._point_table(), backend)
        return text.to_frame(self._feature_table(lam) | self._label_table(), backend)

    def plot(
        self, x: str = "lambda", ax: "Axes | None" = None, *, standardize: bool = False
    ) -> "Axes":
        """The coefficients against "lambda", their l1 "norm", or "dev_ratio".

        With `standardize` each is per standard deviation of its column, so that they compare.
        The lines that are largest per standard deviation are labelled.
        """
        return path_plots.plot_path(self, x, ax, standardize)

    def to_sklearn(self, lam: float) -> Any:
        """A fitted scikit-learn estimator that predicts as this path does at `lam`."""
        return ADAPTERS["sklearn"](self, lam)

    def __repr__(self) -> str:
        state = "converged" if self.converged.all() else "not all converged"
        return (
            f"<Path: {self.family} {self._label()}, {counted(len(self.lambdas), 'lambda')}, "
            f"{counted(len(self._recipe.coding.owners), 'feature')}, {state}>"
        )
