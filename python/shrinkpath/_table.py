"""The table of a paper: models side by side, with a row for each level."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np

from ._data.lookup import Lookup
from ._data.selection import key_list
from ._display.text import format_number, with_digits
from ._fitting.options import check_arguments
from ._keywords import ClusteredRowsKeywords, RunKeywords, with_keywords
from ._messages import optional_import, suggestion
from ._records.intervals import WithIntervals
from ._results.fit import Fit
from ._results.level_counts import LevelCounts, count_levels

#: A term and a level.
_Row = tuple[str, str]
#: Further from 1 than this, a number is written with an exponent.
_MOST_DECIMALS, _LARGEST = 6, 1e9


def _format_estimate(value: float, lower: float, upper: float, is_ratio: bool) -> str:
    """With two decimals, or with as many as tell the ends apart and keep a ratio above 0."""
    if math.isnan(value):
        return "not estimable"
    has_interval = not (math.isnan(lower) and math.isnan(upper))
    width = upper - lower if upper - lower < math.inf else abs(value)
    shared = max(2, math.ceil(-math.log10(width / 2))) if 0 < width < math.inf else 2

    def written(number: float) -> str:
        is_small = is_ratio and 0 < number < 0.01
        decimals = max(shared, math.ceil(-math.log10(number))) if is_small else shared
        if not abs(number) < _LARGEST or decimals > _MOST_DECIMALS:
            return with_digits(number, math.inf if is_small else width, 3)
        return f"{number:z.{decimals}f}"

    return written(value) + f" ({written(lower)} to {written(upper)})" * has_interval


def _format_p(p: float) -> str:
    return "" if math.isnan(p) else "<0.001" if p < 0.001 else f"{p:.3f}"


def _cells(
    found: WithIntervals, level: float | None, sides: Mapping[str, tuple[str, str]]
) -> dict[_Row, tuple[str, str]]:
    """The estimate and the p-value in each row."""
    labels, is_ratio = found._row_labels(), bool(found._ratio_name())
    numbers = found._as_shown(np.column_stack([found.coef, found.conf_int(level)])).tolist()
    cells = {}
    for j, (term, own) in enumerate(zip(labels.terms, labels.levels, strict=True)):
        reference = labels.references[j]
        if term in sides and not own:
            reference, own = sides[term]
        if reference:
            cells[term, reference] = f"{int(is_ratio)} (reference)", ""
        value, lower, upper = numbers[j]
        cells[term, own] = (
            _format_estimate(value, lower, upper, is_ratio),
            _format_p(found.p_value[j]),
        )
    return cells


def _columns(models: Any) -> dict[str, list[WithIntervals]]:
    if isinstance(models, WithIntervals):
        models = {models._ratio_name().replace("_", " ") or "estimate": models}
    if not isinstance(models, Mapping) or not models:
        raise TypeError('table takes a fit, or titles and fits, as in {"Crude": a, "Adjusted": b}')
    columns = {
        format_number(str(title)): list(given) if isinstance(given, list | tuple) else [given]
        for title, given in models.items()
    }
    for title, results in columns.items():
        for result in results:
            if not isinstance(result, WithIntervals):
                raise TypeError(
                    f"{title!r} is a {type(result).__name__}, which has no intervals; a table "
                    "takes unpenalised fits, and estimates such as those of effect"
                )
        terms = [term for result in results for term in result._row_labels().rows_by_term()]
        if len(set(terms)) < len(terms):
            twice = next(term for term in terms if terms.count(term) > 1)
            raise ValueError(
                f"two results under {title!r} have the term {twice!r}; "
                "pick from each, as in fit[term]"
            )
    return columns


def _arrays_of(fit: Fit, fits: Sequence[Fit], arrays: Mapping[str, Any]) -> dict[str, Any]:
    """A role's values go to the fits that were given values, or else to all that have the role."""
    own = dict(arrays)
    for role in arrays.keys() - RunKeywords.__annotations__.keys():
        having = [other for other in fits if role in other._recipe.roles]
        unnamed = [other for other in having if other._recipe.named(role) is None]
        if fit not in (unnamed or having or fits):
            del own[role]
    return own


def _count(fits: Sequence[Fit], data: Any, arrays: Mapping[str, Any]) -> LevelCounts:
    """Each term is counted in the rows of the last fit that has it."""
    if not fits:
        raise ValueError("the counts of data need a whole fit among the models")
    counts: dict[_Row, Any] = {}
    sides: dict[str, tuple[str, str]] = {}
    for fit in reversed(fits):
        if new := set(fit._row_labels().terms) - {term for term, _ in counts}:
            found = count_levels(fit, data, _arrays_of(fit, fits, arrays))
            counts |= {row: count for row, count in found.counts.items() if row[0] in new}
            sides |= {term: pair for term, pair in found.sides.items() if term in new}
    return LevelCounts(counts, sides)


def _chosen_terms(results: Sequence[WithIntervals], terms: Any) -> list[str]:
    known = list(dict.fromkeys(term for result in results for term in result._row_labels().terms))
    if terms is None:
        return known
    lookup, chosen = Lookup(known), []
    for name in key_list(terms, "terms") or ():
        if (place := lookup.find(name if isinstance(name, str) else f"x{name}")) is None:
            raise ValueError(f"no model has the term {name!r}; {suggestion(name, known)}")
        chosen.append(known[place])
    return chosen


@with_keywords
def table(
    models: Any,
    data: Any = None,
    *,
    terms: Any = None,
    level: float | None = None,
    **arrays: Unpack[ClusteredRowsKeywords],
) -> Any:
    """A pandas frame of text, with a row for each level, and each model's estimate and p-value.

    Its `to_latex`, `to_html`, `to_excel` and `to_csv` keep the labels text.

    Parameters
    ----------
    models
        A mapping from a title to a fit or to `Estimates`, or to a list of them that share the
        column, as the crude fits of several exposures do. Or a single one.
    data
        The data of the fits. With it, the table has the rows and events of each level.
    terms
        The terms to show, by default all.
    level
        Of the intervals, by default each model's own.
    y, strata, weights, offset, cluster, feature_names, memory, threads, progress
        With `data`, as for `Fit.lr_test`.
    """
    check_arguments("table", arrays, ClusteredRowsKeywords.__annotations__)
    pandas = optional_import("pandas", "table", "pandas")
    from ._display.text_frame import TextFrame

    columns = _columns(models)
    results = [result for column in columns.values() for result in column]
    by_term: dict[str, dict[_Row, None]] = {term: {} for term in _chosen_terms(results, terms)}
    fits = [result for result in results if isinstance(result, Fit)]
    counted = LevelCounts({}, {}) if data is None else _count(fits, data, arrays)

    shown: list[tuple[str, Mapping[_Row, str]]] = []
    if data is not None:
        has_events = not any(fit._recipe.traits.has_dispersion for fit in fits)
        for k, title in enumerate(["rows", "events"][: 1 + has_events]):
            shown.append(
                (title, {row: f"{round(n[k], 6):,.12g}" for row, n in counted.counts.items()})
            )
    for title, column in columns.items():
        cells = {
            row: cell
            for found in column
            for row, cell in _cells(found, level, counted.sides).items()
        }
        for k, name in enumerate([title, f"{title} p"]):
            shown.append((name, {row: cell[k] for row, cell in cells.items()}))
        for row in (row for row in cells if row[0] in by_term):
            by_term[row[0]][row] = None

    rows = [row for own in by_term.values() for row in own]
    labels = [[format_number(row[k]) for row in rows] for k in (0, 1)]
    return TextFrame(
        [[texts.get(row, "") for _, texts in shown] for row in rows],
        pandas.MultiIndex.from_arrays(labels, names=["term", "level"]),
        [title for title, _ in shown],
    )
