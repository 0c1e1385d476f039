"""The table of a paper: models side by side, with a row for each level."""

import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Unpack

import numpy as np

from ._coding.lookup import Lookup
from ._display.text import format_number, with_digits
from ._fitting.options import check_arguments
from ._keywords import RunKeywords, SameRowsKeywords, with_keywords
from ._messages import optional_import, suggestion
from ._results.estimates.intervals import WithIntervals
from ._results.estimates.performance import Performance
from ._results.fits.fit import Fit
from ._results.fits.level_counts import LevelCounts, count_levels
from ._rows.selection import key_list

#: A term and a level.
_Row = tuple[str, str]
_Texts = dict[_Row, str]
#: Further from 1 than this, a number is written with an exponent.
_MOST_DECIMALS, _LARGEST = 6, 1e9


def _format_estimate(value: float, lower: float, upper: float) -> str:
    """With two decimals, or as many as tell the ends apart and show two digits of each number."""
    if math.isnan(value):
        return "not estimable"
    has_interval = not (math.isnan(lower) and math.isnan(upper))
    width = upper - lower if upper - lower < math.inf else abs(value)
    shared = max(2, math.ceil(-math.log10(width / 2))) if 0 < width < math.inf else 2

    def written(number: float) -> str:
        size = abs(number)
        decimals = max(shared, 1 - math.floor(math.log10(size))) if 0 < size < 0.1 else shared
        if not size < _LARGEST or decimals > _MOST_DECIMALS:
            return with_digits(number, width, 3)
        return f"{number:z.{decimals}f}"

    return written(value) + f" ({written(lower)} to {written(upper)})" * has_interval


def _format_p(p: float) -> str:
    return "" if math.isnan(p) else "<0.001" if p < 0.001 else f"{p:.3f}"


def _format_count(count: float) -> str:
    return "" if math.isnan(count) else f"{round(count, 6):,.12g}"


def _cells(
    found: WithIntervals, level: float | None, sides: Mapping[str, tuple[str, str]]
) -> dict[_Row, tuple[str, str]]:
    """The estimate and the p-value in each row."""
    labels, is_ratio = found._row_labels(), bool(found._ratio_name())
    numbers = found._as_shown(np.column_stack([found.coef, found.conf_int(level)])).tolist()
    cells = {}
    for j, (term, own) in enumerate(zip(labels.terms, labels.levels, strict=True)):
        if term in labels.curves:
            cells[term, ""] = "(curve)", _format_p(labels.curves[term])
            continue
        reference = labels.references[j]
        if term in sides and not own:
            reference, own = sides[term]
        if reference:
            cells[term, reference] = f"{int(is_ratio)} (reference)", ""
        value, lower, upper = numbers[j]
        cells[term, own] = (
            _format_estimate(value, lower, upper),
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


def _count(
    columns: Mapping[str, list[WithIntervals]], data: Any, arrays: Mapping[str, Any]
) -> dict[str, list[tuple[Fit, LevelCounts]]]:
    """The whole fits of each column, with their own counts."""
    fits = [found for column in columns.values() for found in column if isinstance(found, Fit)]
    if not fits:
        raise ValueError("the counts of data need a whole fit among the models")
    counts = {
        fit: count_levels(fit, data, _arrays_of(fit, fits, arrays)) for fit in dict.fromkeys(fits)
    }
    return {
        title: [(found, counts[found]) for found in column if isinstance(found, Fit)]
        for title, column in columns.items()
    }


def _count_columns(counted: Sequence[tuple[Fit, LevelCounts]]) -> dict[str, _Texts]:
    """The rows and, unless y is a measurement, the events."""
    columns: dict[str, _Texts] = {}
    for fit, found in counted:
        for k, name in enumerate(["rows", "events"][: 2 - fit._recipe.traits.has_dispersion]):
            texts = {row: _format_count(n[k]) for row, n in found.counts.items()}
            columns[name] = columns.get(name, {}) | texts
    return columns


def _shared_counts(
    counts: Mapping[str, dict[str, _Texts]], cells: Mapping[str, Collection[_Row]], rows: list[_Row]
) -> dict[str, _Texts] | None:
    """One set of counts for these rows, if it is true of every estimate beside it."""
    shared: dict[str, _Texts] = {name: {} for own in counts.values() for name in own}
    for title, own in counts.items():
        for name, row in itertools.product(shared, (row for row in rows if row in cells[title])):
            text = own.get(name, {}).get(row)
            if text is None or shared[name].setdefault(row, text) != text:
                return None
    return shared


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
    **arrays: Unpack[SameRowsKeywords],
) -> Any:
    """A pandas frame of text, with a row for each level, and each model's estimate and p-value.

    A spline or an orthogonal polynomial is one row, with the p-value of Wald's test of its whole
    basis. Every writer of the frame, of a column and of its `style` keeps the labels text. In
    `to_csv`, a label that a spreadsheet would take for a formula gets an apostrophe before it.
    `to_latex` and `style` need Jinja2, `to_markdown` needs tabulate, and `to_excel` the extra
    "excel".

    Parameters
    ----------
    models
        A mapping from a title to a fit or to `Estimates`, or to a list of them that share the
        column, as the crude fits of several exposures do. Or a single one.
    data
        The data of the fits. With it, the table has the rows and events of each level: once if
        the fits agree in their rows and their outcome, and otherwise for each title. It then shows
        both sides of a column of 0 and 1. Frequency weights and binomial trials count as rows, and
        sampling weights do not. Other rows than those of the fits are refused.
    terms
        The terms to show, by default all.
    level
        Of the intervals, by default each model's own.
    y, strata, absorb, weights, offset, cluster, feature_names, memory, threads, progress
        With `data`, as for `Fit.lr_test`.
    """
    check_arguments("table", arrays, SameRowsKeywords.__annotations__)
    pandas = optional_import("pandas", "table", "pandas")
    from ._display.text_frame import TextFrame

    columns = _columns(models)
    results = [result for column in columns.values() for result in column]
    by_term: dict[str, dict[_Row, None]] = {term: {} for term in _chosen_terms(results, terms)}
    counted = {title: [] for title in columns} if data is None else _count(columns, data, arrays)
    sides = {k: v for own in counted.values() for _, found in own for k, v in found.sides.items()}
    cells = {
        title: {row: cell for found in column for row, cell in _cells(found, level, sides).items()}
        for title, column in columns.items()
    }
    for row in (row for own in cells.values() for row in own if row[0] in by_term):
        by_term[row[0]][row] = None
    rows = [row for own in by_term.values() for row in own]

    counts = {title: _count_columns(own) for title, own in counted.items()}
    shared = _shared_counts(counts, cells, rows)
    shown = list((shared or {}).items())
    for title, own in cells.items():
        if shared is None:
            shown += [(f"{title} {name}", texts) for name, texts in counts[title].items()]
        has_tests = any(not isinstance(found, Performance) for found in columns[title])
        for k, name in enumerate([title, f"{title} p"][: 1 + has_tests]):
            shown.append((name, {row: cell[k] for row, cell in own.items()}))

    labels = [[format_number(row[k]) for row in rows] for k in (0, 1)]
    return TextFrame(
        [[texts.get(row, "") for _, texts in shown] for row in rows],
        pandas.MultiIndex.from_arrays(labels, names=["term", "level"]),
        [title for title, _ in shown],
    )
