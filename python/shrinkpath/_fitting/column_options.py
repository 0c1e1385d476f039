"""The options that are given per column, as the core's arrays with an entry per feature."""

import itertools
import numbers
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from .. import _core
from .._coding.coding import Coding
from .._coding.lookup import Lookup
from .._frames.labels import label_order, plain_label
from .._frames.libraries import is_instance
from .._frames.tables import as_key
from .._messages import suggestion
from .._types import Floats, Key
from .options import PENALTIES, as_numbers


def by_name(values: Any) -> Any:
    """A pandas Series that is indexed by text is a mapping."""
    named = is_instance(values, "pandas", "Series") and any(
        isinstance(k, str) for k in values.index
    )
    return values.to_dict() if named else values


def _per_column(name: str, values: Any, coding: Coding, default: Callable[[Key], Any]) -> Any:
    values = by_name(values)
    if isinstance(values, Mapping):
        terms, given = Lookup(coding.keys), {}
        for name_given, value in values.items():
            if (place := terms.find(name_given)) is None:
                key, hint = as_key(name_given), suggestion(name_given, coding.keys)
                if key in coding.feature_names:
                    term = coding.keys[coding.owners[coding.feature_names.index(key)]]
                    hint = f"name its whole term, {term!r}, or make it a column of its own"
                raise ValueError(f"{name} names {key!r}, which is not a feature column; {hint}")
            given[coding.keys[place]] = value
        return [given[key] if key in given else default(key) for key in coding.keys]
    if not hasattr(values, "__len__") or isinstance(values, str):
        raise TypeError(f"{name} must have an entry per column, or be a mapping by name")
    if len(values) != len(coding.keys):
        raise ValueError(
            f"{name} has {len(values)} values but X has {len(coding.keys)} feature columns"
        )
    return values


class _OwnGroup:
    """The label of a column that is in no listed group."""

    def __init__(self, key: Key) -> None:
        self.key = key


def _set_groups(options: _core.PenaltyOptions, keywords: Mapping[str, Any], coding: Coding) -> None:
    given = keywords.get("groups")
    labels = list(_per_column("groups", {} if given is None else given, coding, _OwnGroup))
    if any(label is None or label != label for label in labels):
        raise ValueError("groups has a missing label; give every column one, or pass a mapping")
    labels = [x if isinstance(x, _OwnGroup) else plain_label(x) for x in labels]
    listed = sorted({x for x in labels if not isinstance(x, _OwnGroup)}, key=label_order)
    order = [*listed, *(x for x in labels if isinstance(x, _OwnGroup))]
    place = {label: k for k, label in enumerate(order)}
    codes = np.array([place[label] for label in labels], dtype=np.int64)[coding.owners]
    options.groups = codes

    weights = by_name(keywords.get("group_weights"))
    if weights is None:
        return
    full = np.full(len(order), np.nan)
    if isinstance(weights, Mapping):
        names = {x.key: k for x, k in place.items() if isinstance(x, _OwnGroup)} | place
        own, terms = {x.key for x in place if isinstance(x, _OwnGroup)}, Lookup(coding.keys)
        for label in weights:
            if (term := terms.find(label)) is not None and coding.keys[term] in own:
                names.setdefault(plain_label(label), names[coding.keys[term]])
            if plain_label(label) not in names:
                hint = suggestion(label, [x for x in names if not isinstance(x, _OwnGroup)])
                raise ValueError(f"group_weights names {label!r}, which is not a group; {hint}")
        places = [names[plain_label(label)] for label in weights]
        values = as_numbers("group_weights", list(weights.values())) if weights else full[:0]
    else:
        values = as_numbers("group_weights", weights)
        if len(values) not in (len(listed), len(order)):
            raise ValueError(
                f"group_weights has {len(values)} values but there are {len(order)} groups"
            )
        places = list(range(len(values)))
    if np.isnan(values).any():
        raise ValueError("group_weights must be positive and finite, not missing")
    full[places] = values
    # A categorical column with a single level has no features, and so no group.
    options.group_weights = full[np.unique(codes)]


def _signs(sign: Any, coding: Coding) -> Floats:
    if isinstance(sign, bool | np.bool_ | str):
        raise TypeError(f"sign must be 1, -1 or 0 (free), not {sign!r}")
    every = [sign] * len(coding.keys) if isinstance(sign, numbers.Real) else sign
    return as_numbers("sign", _per_column("sign", every, coding, lambda _: 0))


def _is_pair(value: Any) -> bool:
    is_list = hasattr(value, "__len__") and not isinstance(value, str | Mapping)
    ends = list(value) if is_list and len(value) == 2 else [""]
    return all(x is None or (isinstance(x, numbers.Real) and not isinstance(x, bool)) for x in ends)


def _ends(pair: Any) -> list[float]:
    if pair is not None and not _is_pair(pair):
        raise TypeError(
            f"bounds must be (lower, upper), with None for an open end, not {pair!r:.60}"
        )
    lower, upper = (None, None) if pair is None else pair
    return [-np.inf if lower is None else lower, np.inf if upper is None else upper]


def _are_around_0(pairs: Sequence[Any]) -> bool:
    return all((p is None or _is_pair(p)) and _ends(p)[0] <= 0 <= _ends(p)[1] for p in pairs)


def bounds_as_pairs(given: Any) -> Any:
    """Turns (all the lower ends, all the upper ends), as glmnet and SciPy have them, into a pair
    for each column. One of the two may be a single end."""
    if not isinstance(given, tuple | list) or len(given) != 2:
        return given
    lists = [end for end in given if not (end is None or isinstance(end, numbers.Real))]
    is_plain = all(isinstance(by_name(end), Collection) for end in lists) and not any(
        isinstance(by_name(end), str | Mapping) for end in lists
    )
    if not is_plain or len(sizes := set(map(len, lists))) != 1:
        return given
    (size,) = sizes
    pairs = list(zip(*(end if np.iterable(end) else [end] * size for end in given), strict=True))
    if not _are_around_0(given):
        return pairs if size != 2 or _are_around_0(pairs) else given
    is_in_doubt = isinstance(given, tuple) and _are_around_0(pairs)
    if is_in_doubt and list(map(_ends, pairs)) != list(map(_ends, given)):
        raise ValueError(
            f"bounds={given!r} could be a pair for each of two columns, or their lower and their "
            "upper ends; pass a list of pairs, or a mapping by name"
        )
    return given


def _bounds(keywords: Mapping[str, Any], coding: Coding) -> Floats:
    """Terms by 2."""
    given = by_name(bounds_as_pairs(keywords.get("bounds")))
    if given is None or _is_pair(given) or not hasattr(given, "__len__") or isinstance(given, str):
        return np.tile(np.array(_ends(given), dtype=np.float64), (len(coding.keys), 1))
    pairs = _per_column("bounds", given, coding, lambda _: None)
    return np.array([_ends(pair) for pair in pairs], dtype=np.float64)


def penalised_coding(keywords: Mapping[str, Any], coding: Coding) -> Coding:
    """A term keeps its references if it is unpenalised, or has bounds or a sign, which the
    intercept would otherwise undo."""
    if not coding.levels or not coding.keys:
        return coding
    is_plain = np.ones(len(coding.keys), dtype=bool)
    if keywords.get("penalty_factor") is not None:
        factors = _per_column("penalty_factor", keywords["penalty_factor"], coding, lambda _: 1.0)
        is_plain &= as_numbers("penalty_factor", factors) != 0
    if keywords.get("sign") is not None:
        is_plain &= _signs(keywords["sign"], coding) == 0
    if keywords.get("bounds") is not None:
        is_plain &= np.isinf(_bounds(keywords, coding)).all(axis=1)
    return coding.penalised(list(itertools.compress(coding.keys, is_plain)))


def unscaled_columns(
    keywords: Mapping[str, Any], coding: Coding, *, is_for_prediction: bool = False
) -> list[int]:
    """Unscaled dummies predict better, but make their factor enter late. A call that selects
    confounders or ranks terms would then miss even a strong factor, so there "auto" scales all."""
    standardize = keywords.get("standardize")
    if standardize in (None, "auto") and is_for_prediction:
        return coding.dummies_of_large_factors()
    return coding.dummy_features() if standardize == "numeric" else []


def penalty_factors(keywords: Mapping[str, Any], coding: Coding) -> Floats:
    """An entry per feature, or none."""
    if keywords.get("penalty_factor") is None:
        return np.empty(0)
    factors = _per_column("penalty_factor", keywords["penalty_factor"], coding, lambda _: 1.0)
    return as_numbers("penalty_factor", factors)[coding.owners]


def set_column_options(
    options: _core.PenaltyOptions,
    keywords: Mapping[str, Any],
    penalties: Sequence[str],
    coding: Coding,
) -> None:
    """Sets the options that have an entry per feature. Dummies inherit their column's."""
    options.penalty_factor = penalty_factors(keywords, coding)
    if (sign := keywords.get("sign")) is not None:
        signs = _signs(sign, coding)[coding.owners]
        signs[coding.gap_features()] = 0  # a gap is neither more nor less
        options.sign = signs
    if keywords.get("bounds") is not None:
        bounds = _bounds(keywords, coding)[coding.owners]
        bounds[coding.gap_features()] = -np.inf, np.inf
        options.bounds = bounds
    grouped = any("groups" in PENALTIES[name] for name in penalties)
    if not grouped and keywords.get("group_weights") is not None:
        raise ValueError("group_weights has no effect here; it is read by the group penalties")
    if grouped or keywords.get("groups") is not None:
        _set_groups(options, keywords, coding)
