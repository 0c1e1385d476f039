"""A fit's predicted means on any source: each row's interval, their average, and the residuals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ... import _core
from ..._checks.alignment import compare_indexes
from ..._checks.survey import Survey
from ..._core import Execution
from ..._display.text import format_number
from ..._fitting.folding import labels_in_use
from ..._fitting.recipe import MODEL_ROLES, Recipe
from ..._fitting.sums import Fold
from ..._frames.columns import Column
from ..._frames.libraries import is_pandas, read_column
from ..._frames.tables import Table, as_key, as_table
from ..._messages import check_choice, counted, suggestion, warn
from ..._progress import Progress
from ..._rows.roles import Names, NamesIfPresent, read_roles
from ..._rows.rows import Rows
from ..._sources import MemorySource, Pass
from ..._sources.reader import Chunk, Reader
from ..._types import Fields, Floats, Key
from ..rows.own_rows import inputs_again, read_arguments
from ..rows.prediction import Constants, for_each_row, offset_again, open_new_rows, reader_for
from .record import FitRecord

Setting = Mapping[Key, Column]
#: Of the estimates of `marginal`.
NAMES = ("new", "ref", "difference", "ratio")


def or_empty(values: Floats | None) -> Floats:
    return np.empty(0) if values is None else values


def _every_feature(fit: FitRecord) -> Floats:
    """For a reader, since even a coefficient of 0 has a variance."""
    return np.ones((1, len(fit.coef)))


def _intervals(
    fit: FitRecord, level: float, constants: Constants, rows: Rows, execution: Execution
) -> Floats:
    offset = or_empty(constants.floats(rows, "offset"))
    return _core.predict_interval(
        rows.features(), fit._recipe.family, fit._coefficients(), level, offset, execution
    )


def predict_interval(
    fit: FitRecord, x: Any, level: float, offset: Any, reading: Mapping[str, Any]
) -> Floats:
    """`reading` has the keywords that say how X is read."""
    _core.require_absolute_means(fit._recipe.family, "predict_interval")
    _core.critical_value(level, np.inf)  # it checks the level
    constants, roles = Constants.split({"offset": offset_again(fit._recipe, offset)})
    reader = reader_for(
        fit._recipe.coding,
        _every_feature(fit),
        reading["missing"],
        reading["unknown"],
        reading["feature_names"],
    )
    source = open_new_rows(x, roles, reader, reading["memory"])
    return for_each_row(source, reader, partial(_intervals, fit, level, constants), 2)


def _residuals(fit: FitRecord, kind: str, rows: Rows, execution: Execution) -> Floats:
    recipe = fit._recipe
    model = recipe.traits.for_core(), fit._coefficients(), fit.weight_type
    return _core.residuals(rows.for_core(rows.features()), *model, kind, execution)[:, None]


def residuals(fit: FitRecord, x: Any, kind: str, given: Mapping[str, Any]) -> Floats:
    check_choice("kind", kind, ["deviance", "pearson", "response", "martingale"])
    reading = read_arguments(fit._recipe, "residuals", given)
    inputs = inputs_again(fit._recipe, "residuals", x, given)
    source = open_new_rows(x, inputs.roles, inputs.reader, reading.memory)
    return for_each_row(source, inputs.reader, partial(_residuals, fit, kind), 1, reading)[:, 0]


def _read_setting(given: Any, what: str, recipe: Recipe) -> dict[Key, Column]:
    if not isinstance(given, Mapping):
        raise TypeError(f'{what} must map columns to values, as in {{"treated": 1}}')
    keys = [*recipe.coding.columns, *(recipe.named("offset") or ())]
    known = {recipe.coding.display(key): key for key in keys} | {key: key for key in keys}
    setting = {}
    for name, values in given.items():
        if as_key(name) not in known:
            hint = suggestion(name, keys)
            raise ValueError(f"{what} has {name!r}, which the model does not use; {hint}")
        is_single = isinstance(values, str | bytes) or np.ndim(values) == 0
        column = read_column([values] if is_single else values, f"{name!r} in {what}")
        if column.missing() is not None or len(column) == 0:
            raise ValueError(f"{name!r} in {what} has a missing value, or none at all")
        setting[known[as_key(name)]] = column
    return setting


def read_settings(recipe: Recipe, x: Any, new: Any, ref: Any) -> tuple[Setting, Setting]:
    """A column that only one of them has is the same in both, unless the other is empty."""
    series = [
        (repr(k), v.index)
        for s in (new, ref)
        if isinstance(s, Mapping)
        for k, v in s.items()
        if is_pandas(v)
    ]
    compare_indexes([("X", x.index), *series] if is_pandas(x) else series)
    new, ref = _read_setting(new, "new", recipe), _read_setting(ref, "ref", recipe)
    if not (new or ref):
        raise ValueError("new and ref are both empty; name a column to set")
    shared = ref | new if new and ref else {}
    return shared | new, shared | ref


def columns_of_offset(offset: Any) -> Names | None:
    """If it comes from X, where a setting may change it."""
    if isinstance(offset, str):
        return Names([offset])
    return offset if isinstance(offset, Names) else None


def with_setting(rows: Rows, setting: Setting, offset: Names | None) -> Rows:
    # A weight of 0 leaves out the same rows under every setting.
    is_kept = np.zeros(rows.table.n_rows)
    is_kept[slice(None) if rows.kept is None else rows.kept] = 1
    roles = {"weights": is_kept, "offset": offset or rows.roles.get("offset")}
    return Rows(rows.table.with_columns(setting), roles, rows.selection, rows.coding)


@dataclass(frozen=True)
class _SettingReader(Reader):
    """It sets some columns, so that X need not have them."""

    setting: Setting = field(default_factory=dict)

    def columns_to_read(self, names: Sequence[Key], roles: Mapping[str, Any]) -> list[Key]:
        others = [key for key in self.setting if key not in names]
        wanted = super().columns_to_read([*names, *others], roles)
        return [key for key in wanted if key not in others] or list(names[:1])

    def table_of(self, chunk: Chunk) -> Table:
        return super().table_of(chunk).with_columns(self.setting)

    def __call__(self, chunk: Chunk) -> tuple[Rows | None, Survey]:
        """A gap in X drops its row even if the column is set."""
        dropping = {k: v for k, v in chunk.roles.items() if isinstance(v, NamesIfPresent)}
        if dropping and as_table(chunk.x).n_rows:
            before = read_roles(super().table_of(chunk), dropping)
            chunk = replace(chunk, roles={**chunk.roles, **before})
        return super().__call__(chunk)


@dataclass(frozen=True)
class _Sampled:
    """The core's sums of some chunks. A cluster may go on in another, so its labels come too."""

    totals: Floats
    units: list[Floats]
    clusters: list[list[Fold]]

    def __add__(self, other: "_Sampled") -> "_Sampled":
        return _Sampled(
            self.totals + other.totals, self.units + other.units, self.clusters + other.clusters
        )

    def by_unit(self) -> Floats:
        units = np.concatenate(self.units)
        if len(self.clusters) < 2:
            return units
        places: dict[Fold, int] = {}
        codes = [places.setdefault(label, len(places)) for own in self.clusters for label in own]
        return np.stack([np.bincount(codes, column) for column in units.T], axis=1)


@dataclass(frozen=True)
class _MarginalSums:
    fit: FitRecord
    settings: Sequence[Setting]
    constants: Constants
    offset: Names | None
    has_copies: bool

    def __call__(self, rows: Rows, start: int, execution: Execution) -> _Sampled:
        new, reference = (with_setting(rows, setting, self.offset) for setting in self.settings)
        codes, clusters = np.empty(0, np.int64), []
        if "cluster" in rows.roles:
            codes, labels = labels_in_use(rows, "cluster")
            clusters = [[labels[code] for code in np.unique(codes)]]
        totals, units = _core.marginal_sums(
            new.features(),
            reference.features(),
            self.fit._recipe.family,
            self.fit._coefficients(),
            or_empty(self.constants.floats(rows, "weights")),
            self.has_copies,
            codes,
            or_empty(self.constants.floats(new, "offset")),
            or_empty(self.constants.floats(reference, "offset")),
            execution,
        )
        return _Sampled(totals, [units], clusters)


def _describe(recipe: Recipe, setting: Setting) -> str:
    def value_of(column: Column) -> Any:
        coded = column.coded()
        return (coded.labels or [])[coded.values[0]] if len(column) == 1 else "as given"

    parts = [f"{recipe.coding.display(key)}={value_of(column)}" for key, column in setting.items()]
    return format_number(", ".join(parts)) or "as observed"


def describe_settings(recipe: Recipe, settings: Sequence[Setting]) -> str:
    return f"\nnew: {_describe(recipe, settings[0])}\nref: {_describe(recipe, settings[1])}"


def marginal(
    fit: FitRecord, x: Any, new: Any, ref: Any, given: Mapping[str, Any]
) -> tuple[Fields, str]:
    """The four estimates, and their title."""
    _core.require_absolute_means(fit._recipe.family, "marginal")
    recipe = fit._recipe
    settings = read_settings(recipe, x, new, ref)
    shared = {key: column for key, column in settings[1].items() if key in settings[0]}

    weights = recipe.named("weights") if given["weights"] is None else given["weights"]
    if weights is None and "weights" in recipe.roles:
        raise ValueError(
            "the model was fitted with weights, so pass weights, or weights=1 for a plain mean"
        )
    has_copies = fit._has_frequencies
    if given["weight_type"] is not None:
        check_choice("weight_type", given["weight_type"], ["frequency", "precision", "sampling"])
        has_copies = given["weight_type"] == "frequency"
    offset = offset_again(recipe, given["offset"])
    constants, roles = Constants.split({"weights": weights, "offset": offset})
    outcomes = (key for role in MODEL_ROLES for key in recipe.named(role) or ())
    roles |= recipe.roles_that_drop(*outcomes, *shared)
    if fit._n_second_clusters and given["cluster"] is None:
        raise ValueError(
            "the fit has two-way clusters, and marginal allows for the sampling of its rows in one "
            "way; pass as cluster the one whose members were sampled"
        )
    if (cluster := recipe.cluster_again("marginal", given["cluster"])) is not None:
        # Rows of another population need not have the fit's clusters.
        roles["cluster"] = NamesIfPresent(cluster) if given["cluster"] is None else cluster
    missing = "nan" if recipe.drop_missing else "raise"
    plain = reader_for(recipe.coding, _every_feature(fit), missing, "raise", given["feature_names"])
    reader = _SettingReader(
        replace(plain.selection, is_for_prediction=False), plain.coding, setting=shared
    )
    source = open_new_rows(x, roles, reader, given["memory"])
    if not isinstance(source, MemorySource) and any(
        len(c) > 1 for s in settings for c in s.values()
    ):
        raise ValueError("a value for each row in new or ref needs X in memory; pass a frame")
    job = Pass(
        reader, _MarginalSums(fit, settings, constants, columns_of_offset(offset), has_copies)
    )
    with Progress(None) as progress:
        total = source.run(job, progress)
    total.survey.report()
    tally = total.survey.tally
    tally.require_rows()
    if tally.missing_by_column:
        warn(tally.describe())
    title = f"The {'weighted ' * ('weights' in total.survey.roles)}mean prediction over "
    sums, units = total.value, total.value.by_unit()
    title += counted(tally.n_kept, "row")
    title += f" in {counted(len(units), 'cluster')}" * bool(sums.clusters)
    title += describe_settings(recipe, settings)
    found = _core.marginal(
        recipe.family, fit._coefficients(), sums.totals, units, bool(sums.clusters)
    )
    return found, title
