"""The rows that `validate` is given, whether they are a model's own, and its result in words."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import _core
from ..._coding.feature_labels import FeatureLabels
from ..._fitting.folding import is_splits
from ..._fitting.inputs import Inputs
from ..._fitting.options import Reading, check_arguments, read_keywords
from ..._fitting.recipe import Recipe
from ..._frames.survival import kind_of_times, read_times
from ..._keywords import NewRowsKeywords, ValidateKeywords
from ..._messages import counted, warn
from ..._progress import Progress
from ..._rows.roles import NamesIfPresent, Ways
from ..._rows.rows import Rows
from ..._sources import MemorySource, column_names, memory_budget, open_source
from ..._sources.reader import Reader
from ..._types import Fields, Floats, Ints
from ..estimates.calibration import Calibration
from ..estimates.estimates import intervals_of
from ..estimates.performance import Performance
from ..model import Model
from ..moments.as_data import is_moments
from .own_rows import OwnRows, inputs_again, n_rows_used
from .scoring import reader_with_outcomes

_SETTINGS = ("memory", "threads", "progress", "weight_type", "n_folds", "seed")


def _cluster_of(recipe: Recipe, given: Any) -> Any:
    """Rows of another population need not have the model's clusters."""
    cluster = recipe.cluster_again("validate", given)
    if isinstance(cluster, Ways):
        raise ValueError(
            "the fit has two-way clusters, and validate allows for one way; pass as cluster the "
            "one for whose new members the model should predict"
        )
    return NamesIfPresent(cluster) if given is None and cluster is not None else cluster


def _loaded(x: Any, roles: Mapping[str, Any], reader: Reader, memory: float | None) -> MemorySource:
    """With all of the model's columns that X has, which it takes to know its own rows."""
    (names, x), coding = column_names(x), reader.coding
    assert coding is not None and reader.needed is not None
    known = set(names)
    present = [key for key in coding.keys if not known or known >= {*coding.columns_of(key)}]
    reader = replace(reader, needed={*reader.needed, *present})
    source = open_source(x, roles, reader).loaded(reader, memory_budget(memory))
    if not isinstance(source, MemorySource):
        raise TypeError(
            "validate needs the rows in memory, and X is Dask's or does not fit in memory=; raise "
            "that, pass a frame, or use score, which takes any source"
        )
    return source


def _own_rows(model: Model, inputs: Inputs, reading: Reading) -> Rows | None:
    try:
        rows = OwnRows(model, "validate", inputs, reading).in_memory()
    except ValueError:  # its own rows have no column, level or value that it cannot read
        return None
    if "cluster" in model._recipe.roles and "cluster" not in rows.roles:
        raise ValueError(
            "these are the model's own rows, and outer folds must keep its clusters whole; keep "
            "their column in X, or pass cluster"
        )
    return rows


def _refuse_reweighted(model: Model, inputs: Inputs, reading: Reading) -> None:
    """Other weights make the deviance differ, but do not make the model's own rows new."""
    recipe = model._recipe
    roles = {role: value for role, value in inputs.roles.items() if role != "weights"}
    if named := recipe.named("weights"):
        roles["weights"] = named
    elif "weights" in recipe.roles:
        return
    if _own_rows(model, replace(inputs, roles=roles), reading) is not None:
        raise ValueError(
            "these are the model's own rows with other weights, and it would look better on them "
            "than it is; leave out weights, or fit the model with these"
        )


def _warn_of_cut_clusters(rows: Rows) -> None:
    """Given folds are used as they are, since those by year may be meant to cut across firms."""
    cluster, folds = rows.identifiers("cluster"), rows.identifiers("folds")
    if cluster is None or folds is None:
        return
    order = np.argsort(cluster)
    cluster, folds = cluster[order], folds[order]
    if count := len(np.unique(cluster[1:][(np.diff(cluster) == 0) & (np.diff(folds) != 0)])):
        warn(
            f"the folds cut {counted(count, 'cluster')}, so the measures are those of further rows "
            "of known clusters, and too good for new ones; leave out folds to keep clusters whole"
        )


@dataclass(frozen=True)
class Validation:
    """One call of `validate`."""

    recipe: Recipe
    rows: Rows
    are_own: bool
    options: _core.ValidateOptions
    reading: Reading

    @staticmethod
    def of(
        recipe: Recipe,
        coef: Floats,
        x: Any,
        times: Any,
        keywords: Mapping[str, Any],
        model: Model | None = None,
        time_kind: str | None = None,
    ) -> "Validation":
        """New rows need only the columns that some row of `coef` uses. A `model` knows its own."""
        check_arguments("validate", keywords, ValidateKeywords.__annotations__)
        if is_moments(x):
            raise TypeError("validate needs the rows, and X is Moments")
        if is_splits(keywords.get("folds")):
            raise TypeError(
                "validate predicts every row once, so folds must be a label for each row or a "
                "column name; to judge the model on later rows, fit it without them"
            )
        recipe = recipe.with_missing(keywords.get("missing"))
        options, settings = _core.ValidateOptions(), {k: keywords.get(k) for k in _SETTINGS}
        reading = read_keywords("validate", settings, ValidateKeywords, options)
        given = {**keywords, "cluster": _cluster_of(recipe, keywords.get("cluster"))}
        roles = recipe.roles_again("validate", x, given) | recipe.roles_that_drop()
        roles |= {role: given.get(role) for role in ("cluster", "folds")}
        if roles["folds"] is None and (named := recipe.named("folds")):
            roles["folds"] = NamesIfPresent(named)
        if times is not None and not recipe.traits.reads_times:
            raise TypeError(
                "times apply only to a Cox model; pass an outcome as y=, and a lambda as lam="
            )
        reader = reader_with_outcomes(recipe, coef, keywords)
        source = _loaded(x, roles, reader, reading.memory)
        # New rows have no use for the model's folds.
        asked = {k: v for k, v in source.roles.items() if k != "folds" or given.get(k) is not None}
        rows, survey = reader.read_whole(source.x, asked)
        survey.report()
        survey.tally.require_rows()
        own = None
        if model is not None:
            inputs = inputs_again(recipe, "validate", x, given)
            inputs = replace(inputs, x=source.x, roles=source.roles)
            # Gaps in the columns that it did not select may hide further rows that it never saw.
            if n_rows_used(rows) == model.n_obs or recipe.missing != model._recipe.missing:
                own = _own_rows(model, inputs, reading)
            if own is None and keywords.get("weights") is not None:
                _refuse_reweighted(model, inputs, reading)
        if own is None and survey.tally.missing_by_column:
            warn(survey.tally.describe())
        if own is not None:
            _warn_of_cut_clusters(own)
        if times is not None:
            kind = kind_of_times(rows.roles["stop"].columns[0]) if time_kind is None else time_kind
            options.times = np.array(list(dict.fromkeys(read_times(times, kind).tolist())))
        return Validation(recipe, own or rows, own is not None, options, reading)

    def run(self, judge: Callable[..., Fields], *arguments: Any) -> Fields:
        """Calls one of the core's functions, between the rows and the options."""
        rows = self.rows
        groupings = {role: rows.identifiers(role) for role in ("cluster", "folds")}
        given = rows.for_core(rows.features(), None, **groupings)
        with Progress(self.reading.progress) as progress:
            self.options.run_as(self.reading.execution(progress))
            return judge(given, *arguments, self.options)

    def on_new_rows(self, coef: Floats, intercept: Floats) -> Fields:
        used = coef[:, self.recipe.coding.features_of(self.rows.coding)]
        model = {"coef": used, "intercept": intercept, "n_predictors": self.recipe.n_predictors}
        return self.run(_core.validate_on_new_rows, self.recipe.traits.for_core(), model)

    def result(
        self, found: Fields, name: str, repeated: str = "", level: float = 0.95
    ) -> Performance:
        """`name` is the model's, and `repeated` says what the outer folds did again."""
        curve_title, curves = self._curves()
        parts = [curves[k] if k >= 0 else "" for k in found["curve"]]
        measures, rows = found["measures"], counted(found["n_obs"], "row")
        title = f"{name}, judged as it is on {rows} that are taken to be new"
        if self.are_own:
            title = f"{name}, judged on its own {rows}\n"
            title += f"{repeated} repeated in {found['n_folds']:,} outer folds, "
            title += "so that no row helped to predict itself."
        return Performance._of(
            found,
            names=[f"{m}[{part}]" if part else m for m, part in zip(measures, parts, strict=True)],
            level=level,
            _labels=FeatureLabels(measures, parts, [""] * len(parts)),
            **intervals_of(found),
            _ratio="",
            _title=title,
            _calibration=Calibration.of(
                found["calibration"], self._quantity(), curve_title, curves
            ),
            _notes=self._notes(found),
        )

    def _curves(self) -> tuple[str, list[str]]:
        if self.recipe.traits.reads_times:
            return "time", [f"{time:.10g}" for time in self.options.times]
        title = "class" if self.recipe.traits.reads_labels else "outcome"
        return title, list(map(str, self.recipe.classes))

    def _quantity(self) -> str:
        traits = self.recipe.traits
        if traits.has_trials:
            return "risk" if traits.reads_times else "probability"
        if traits.has_strata:
            return "share of the set"
        return "rate" if "offset" in self.rows.roles and not traits.is_quadratic else "mean"

    def _notes(self, found: Fields) -> str:
        traits, count = self.recipe.traits, round(found["n_units"])
        unit = "absorbed level" if traits.absorbs else traits.unit
        notes = f"over {counted(count, 'cluster' if 'cluster' in self.rows.roles else unit)}"
        notes += ", with variances doubled for the overlap of the fits" * self.are_own + "."
        if traits.absorbs:
            notes += "\nThe rows get intercepts of their own, so this is what the columns add."
        if count := found["n_firth_folds"]:
            notes += (
                f"\nThe fit separates without {count} of the folds, which Firth's fit predicts."
            )
        return notes


def validate_baseline(
    recipe: Recipe,
    coef: Floats,
    time_kind: str,
    baseline: Fields,
    places_of: Callable[[Rows], Ints],
    x: Any,
    times: Any,
    keywords: Mapping[str, Any],
) -> Performance:
    """`places_of` gives that of each row's stratum in the core's `baseline`."""
    check_arguments("validate", keywords, NewRowsKeywords.__annotations__)
    call = Validation.of(recipe, coef[None], x, times, keywords, time_kind=time_kind)
    rows, offset = call.rows, call.rows.floats("offset")
    link = _core.link_and_levels(
        rows.features(),
        coef[None, recipe.coding.features_of(rows.coding)],
        np.empty(0) if offset is None else offset,
        call.reading.execution(None),
    )
    judged = recipe.traits.for_core(), baseline, link[:, 0], rows.survival(places_of(rows))
    return call.result(call.run(_core.validate_baseline, *judged), f"{recipe.traits.title} model")
