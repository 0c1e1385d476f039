"""The results of several outcomes, by name."""

import os
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from ..._display import text
from ..._fields import Sizes
from ..._files.archive import write_archive
from ..._fitting.recipe import Recipe
from ..._messages import counted, listing, suggestion, warn
from ..._types import Array, Fields, Floats, Key
from ..data_summary import describe_data
from ..result import kind_of
from ..rows.prediction import Points, predict
from .mappings import CrossValidations, Paths
from .outcome_plots import plot_outcomes
from .path import Path
from .validation import CrossValidation, readable_scores

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_KINDS: dict[str, Any] = {
    kind.__name__: kind for kind in (Path, CrossValidation, Paths, CrossValidations)
}


def _first_of(result: Any) -> Any:
    """Of several penalties."""
    return next(iter(result.values())) if isinstance(result, Mapping) else result


def _path_of(result: Path | CrossValidation) -> Path:
    return result if isinstance(result, Path) else result.path


class Outcomes(Mapping[Key, Any], text.ShownAsSummary):
    """For each outcome's name, or its index in a matrix, what a call with that y alone returns.

    In its methods `lam` is "min", "1se", a number, or a list of them with one for each outcome.
    Of several penalties they take each outcome's best. For anything else, such as `validate`, use
    an outcome's own result.

    The outcomes share their folds, which are therefore not stratified by a binomial y. No outcome
    is a feature of another. With ``missing="drop"`` or "fill", each keeps the rows that it has, and
    those with other gaps have other folds. Different gaps, absorbed factors, ``measure="mae"`` and
    any family but the gaussian need the rows in memory.

    Attributes
    ----------
    coef : (K, p)
        Of a cross-validation: a row for each outcome, at its own `lambda_min`.
    intercept, lambda_min, lambda_1se : (K,)
        Of a cross-validation, with each outcome at its own `lambda_min`.
    feature_names
        A name for each column of `coef`.
    """

    def __init__(self, results: Mapping[Key, Any], batches: Sequence[int]) -> None:
        self._results = dict(results)
        #: Outcomes with the same number here code their features alike.
        self._batches = list(batches)

    def __getitem__(self, outcome: Key) -> Any:
        if outcome not in self._results:
            raise KeyError(f"{outcome!r} is no outcome; {suggestion(outcome, self._results)}")
        return self._results[outcome]

    def __contains__(self, outcome: object) -> bool:
        return outcome in self._results

    def __iter__(self) -> Iterator[Key]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        return f"<Outcomes: {kind_of(self[next(iter(self))])} for each of {listing(list(self))}>"

    if not TYPE_CHECKING:  # or every misspelt attribute would pass the type checker

        def __getattr__(self, name: str) -> Any:
            if isinstance(own := getattr(type(self), name, None), property):
                return own.fget(self)  # it raises again, and says why
            is_of_each = not name.startswith("_") and hasattr(self[next(iter(self))], name)
            hint = f"; each outcome has it, as in result[outcome].{name}" * is_of_each
            raise AttributeError(f"'Outcomes' object has no attribute {name!r}{hint}")

    def _warn_of_gaps(self) -> None:
        paths = {name: _path_of(_first_of(result)) for name, result in self.items()}
        lost = [f"{name!r}: {path.n_missing:,}" for name, path in paths.items() if path.n_missing]
        if lost:
            warn(f"each outcome dropped its own rows with missing values ({text.names_of(lost)})")

    @cached_property
    def _chosen(self) -> list[Any]:
        results = list(self.values())
        if isinstance(results[0], Paths):
            raise TypeError(
                "each outcome has several paths, and only a cross-validation can choose among "
                "them; take one, as in result[outcome][penalty]"
            )
        return [cv.best for cv in results] if isinstance(results[0], CrossValidations) else results

    @property
    def best(self) -> "Outcomes":
        """Of several penalties, each outcome's best cross-validation."""
        return Outcomes(dict(zip(self, self._validations(), strict=True)), self._batches)

    def _paths(self) -> "Outcomes":
        return Outcomes(dict(zip(self, map(_path_of, self._chosen), strict=True)), self._batches)

    @property
    def _recipe(self) -> Recipe:
        return _path_of(self._chosen[0])._recipe

    def _with_lambdas(self, lam: Any) -> list[tuple[Any, Any]]:
        """Each outcome's result, with its part of `lam`."""
        if isinstance(lam, str) and lam == "all":
            raise ValueError(
                'each outcome has its own lambdas, so "all" needs one of them, as in '
                'result[outcome].predict(X, "all")'
            )
        if isinstance(lam, Mapping):
            lam = [lam[name] for name in self]
        each = [lam] * len(self) if np.ndim(lam) == 0 else list(lam)
        if len(each) != len(self):
            raise ValueError(f"lam has {len(each)} values but there are {len(self)} outcomes")
        return list(zip(self._chosen, each, strict=True))

    def _members(self) -> list[list[int]]:
        """The places of each batch's outcomes."""
        places: dict[int, list[int]] = {}
        for k, batch in enumerate(self._batches):
            places.setdefault(batch, []).append(k)
        return list(places.values())

    @property
    def feature_names(self) -> list[str]:
        """Those that any outcome has. An outcome with gaps may lack a level."""
        names = (self._chosen[own[0]].feature_names for own in self._members())
        return list(dict.fromkeys(name for own in names for name in own))

    def coef_at(self, lam: Any = "min") -> Floats:
        """The coefficients at `lam`, outcomes by features."""
        rows = [result.coef_at(own) for result, own in self._with_lambdas(lam)]
        if len(members := self._members()) == 1:
            return np.array(rows)
        columns = {name: j for j, name in enumerate(self.feature_names)}
        coef = np.zeros((len(self), len(columns)))
        for own in members:
            places = [columns[name] for name in self._chosen[own[0]].feature_names]
            coef[np.ix_(own, places)] = [rows[k] for k in own]
        return coef

    def intercept_at(self, lam: Any = "min") -> Floats:
        """Each outcome's intercept at `lam`."""
        return np.array([result.intercept_at(own) for result, own in self._with_lambdas(lam)])

    @property
    def coef(self) -> Floats:
        return self.coef_at(self.lambda_min)

    @property
    def intercept(self) -> Floats:
        return self.intercept_at(self.lambda_min)

    def _validations(self) -> list[CrossValidation]:
        if isinstance(self[next(iter(self))], Path | Paths):
            raise AttributeError(
                "paths have no chosen lambda; use coef_at(lam) and predict(X, lam), or xval_oem"
            )
        return self._chosen

    @property
    def lambda_min(self) -> Floats:
        return np.array([cv.lambda_min for cv in self._validations()])

    @property
    def lambda_1se(self) -> Floats:
        return np.array([cv.lambda_1se for cv in self._validations()])

    def predict(
        self,
        X: Any,
        lam: Any = "min",
        *,
        kind: Literal["response", "link", "class"] = "response",
        offset: Any = None,
        missing: Literal["raise", "nan", "fill"] | None = None,
        unknown: Literal["raise", "reference", "nan"] = "raise",
        feature_names: Any = None,
        memory: float | None = None,
    ) -> Array:
        """Rows by outcomes. X and the keywords are as for `Path.predict`."""
        pairs, parts, members = self._with_lambdas(lam), [], self._members()
        for own in members:
            chosen = [pairs[k] for k in own]
            coef = np.array([result.coef_at(at) for result, at in chosen])
            intercept = np.array([result.intercept_at(at) for result, at in chosen])
            parts.append(
                predict(
                    _path_of(chosen[0][0])._recipe,
                    X,
                    Points(coef, intercept, np.empty(0)),
                    kind=kind,
                    rule=None,
                    missing=missing,
                    unknown=unknown,
                    feature_names=feature_names,
                    memory=memory,
                    offset=offset,
                    strata=None,
                    n_cases=None,
                )
            )
        if len(parts) == 1:
            return parts[0]
        return np.hstack(parts)[:, np.argsort(np.concatenate(members))]

    def predict_held_out(
        self, X: Any, lam: Any = "min", *, kind: Literal["response", "link", "class"] = "response"
    ) -> Floats:
        """Rows by outcomes, each from the fold that left the row out. It reads X for each."""
        self._validations()
        pairs = self._with_lambdas(lam)
        return np.column_stack([cv.predict_held_out(X, own, kind=kind) for cv, own in pairs])

    def _table(self) -> dict[str, Any]:
        rows = []
        for name, result in self.items():
            is_several = isinstance(result, Paths | CrossValidations)
            for one in result.values() if isinstance(result, Paths) else [result]:
                shown = one.best if isinstance(one, CrossValidations) else one
                path = _path_of(shown)
                row: Fields = {"outcome": str(name)}
                row |= {"penalty": path._label()} if is_several else {}
                if isinstance(shown, Path):
                    at, figures = -1, {"lambda": path.lambdas, "n_nonzero": path.n_nonzero}
                else:
                    at, figures = shown._place("min"), shown._score_table()
                row |= {key: values[at] for key, values in figures.items()}
                row |= {"dev_ratio": path.dev_ratio[at], "n_obs": path.n_obs}
                rows.append(row | {"converged": bool(path.converged.all())})
        return {key: [row[key] for row in rows] for key in rows[0]}

    def summary(self) -> str:
        """A row per outcome: at its best lambda or, for a path, at its last."""
        result = self[next(iter(self))]
        first = _first_of(result)
        path, table = _path_of(first), self._table()
        penalty = "paths" if isinstance(result, Mapping) else path._label()
        title = f"{path._recipe.traits.title} {penalty} of {counted(len(self), 'outcome')}"
        notes = ["Each is shown at its last lambda."]
        if isinstance(first, CrossValidation):
            title += f", {text.describe_scheme(first.n_folds)}"
            table, notes = readable_scores(table, first.measure), []
        if len(set(table["n_obs"])) == 1:
            del table["n_obs"]
        else:
            notes.append("The outcomes differ in their rows, and the head describes the first.")
        if failed := table.pop("converged").count(False):
            notes.append(f"{counted(failed, 'path')} did not converge at every lambda.")
        if (count := len(table["outcome"])) > text.MOST_ROWS:
            table = {key: values[: text.MOST_ROWS] for key, values in table.items()}
            notes.append(f"to_frame() has the other {count - text.MOST_ROWS:,} rows too.")
        return text.Summary.of(describe_data(path, title), table, "\n".join(notes))

    def to_frame(self, backend: str = "pandas") -> Any:
        """The rows of `summary`, in "pandas", "polars" or "pyarrow"."""
        return text.to_frame({k: np.array(v) for k, v in self._table().items()}, backend)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each outcome's held-out score with its best lambda, or else its deviance explained."""
        return plot_outcomes(dict(zip(self, self._chosen, strict=True)), ax)

    def save(self, file: str | os.PathLike[str]) -> None:
        """Write all the results, for `shrinkpath.load`, under exactly this name."""
        state = {"kind": kind_of(self), "names": list(self), "batches": self._batches}
        write_archive(file, state | {"results": [result._to_state() for result in self.values()]})

    @classmethod
    def _from_state(cls, state: Fields, sizes: Sizes) -> Self:
        kind = _KINDS[state["results"][0]["kind"]]
        results = [kind._from_state(item, {}) for item in state["results"]]
        by_name = dict(zip(state["names"], results, strict=True))
        are_names = all(isinstance(name, str | int) for name in by_name)
        if not (are_names and len(by_name) == len(results) == len(state["batches"])):
            raise ValueError("its outcomes do not match their names")
        return cls(by_name, list(map(int, state["batches"])))
