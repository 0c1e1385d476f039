"""A fit's data once it has been read: rows in memory, or sums and a way to make more passes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from .. import _core
from .._data.coding import Coding
from .._data.formulas.coding import FormulaCoding
from .._data.reader import final_coding
from .._data.rows import Rows
from .._data.survey import Survey
from .._families import FAMILIES, Family
from .._progress import Progress
from .._sources import is_chunked
from .._types import Ints
from .chunk_work import ChunkWork
from .folding import is_splits, splits_of
from .inputs import Inputs
from .passes import Passes
from .sums import NO_FOLD, fold_order

Raw = dict[str, Any]


class Data(Protocol):
    coding: Coding
    survey: Survey
    #: The rows, if they are in memory.
    rows: Rows | None
    #: What puts the rows of a chunk into their folds, if they are in chunks.
    work: ChunkWork | None

    def fit_paths(self, options: dict[str, Any], validate: bool) -> list[Raw]: ...
    def fit_unpenalised(self, options: dict[str, Any]) -> Raw: ...


@dataclass
class InMemory:
    coding: Coding
    survey: Survey
    rows: Rows | None
    splits: list[tuple[Ints, Ints]] | None
    work: ChunkWork | None = None

    def arguments(self, options: dict[str, Any]) -> tuple[Any, Any, dict[str, Any]]:
        assert self.rows is not None
        options = options | self.rows.per_row_options() | {"splits": self.splits}
        if self.splits is not None:
            options["cluster"] = None  # it was the splitter's groups
        return self.rows.features(self.coding), self.rows.response(), options

    def fit_paths(self, options: dict[str, Any], validate: bool) -> list[Raw]:
        return _core.fit_paths_in_memory(*self.arguments(options), validate)

    def fit_unpenalised(self, options: dict[str, Any]) -> Raw:
        return _core.fit_unpenalised_in_memory(*self.arguments(options))


@dataclass
class Summarised:
    coding: Coding
    survey: Survey
    #: One for each fold, or a single one.
    sums: list[_core.Sums]
    #: None for moments.
    make_pass: Callable[[_core.ChunkTask], _core.ChunkAnswer] | None = None
    work: ChunkWork | None = None
    rows: Rows | None = None

    def _with_names(self, options: dict[str, Any]) -> dict[str, Any]:
        # A source shows the progress of its own passes.
        quiet = (
            {"report": None}
            if self.make_pass and not FAMILIES[options["family"]].is_quadratic
            else {}
        )
        return options | quiet | {"names": self.coding.names_for_errors()}

    def fit_paths(self, options: dict[str, Any], validate: bool) -> list[Raw]:
        if "holdout" in self.survey.roles and self.work is not None:
            options = options | {
                "holdout_cells": [fold == (True,) for fold in self.work.folds or ()]
            }
        elif validate and len(self.sums) < 2:
            raise ValueError("cross-validation needs at least 2 folds, but there is only one")
        return _core.fit_paths_by_passes(self.sums, self.make_pass, self._with_names(options))

    def fit_unpenalised(self, options: dict[str, Any]) -> Raw:
        return _core.fit_unpenalised_by_passes(self.sums, self.make_pass, self._with_names(options))


def _final(found: Coding, survey: Survey) -> Coding:
    survey.tally.require_rows()
    coding = final_coding(found, survey.tally) if found.is_open else found
    survey.report()
    return coding


def intercept_option(coding: Coding, family: Family, options: Mapping[str, Any]) -> dict[str, Any]:
    """What a formula says of the intercept."""
    if not isinstance(coding, FormulaCoding) or family.is_stratified or coding.design.intercept:
        return {}
    if options.get("intercept"):
        raise ValueError("the formula has no intercept, but intercept is True")
    return {"intercept": False}


def read_data(
    inputs: Inputs,
    options: Mapping[str, Any],
    progress: Progress,
    validate: bool = False,
    part: Coding | None = None,
) -> Data:
    """`part` is the part of the reader's coding to fit, if the reader has one."""
    x, roles, reader = inputs.x, inputs.roles, inputs.reader
    splitter = roles.get("folds") if is_splits(roles.get("folds")) else None
    if not is_chunked(x):
        given = {k: v for k, v in roles.items() if k != "folds" or splitter is None}
        rows, survey = reader.read_whole(x, given)
        coding = _final(part or rows.coding, survey)
        return InMemory(
            coding, survey, rows, None if splitter is None else splits_of(splitter, x, rows)
        )
    if splitter is not None:
        raise TypeError("a splitter or list of splits needs X in memory; pass a column of folds")
    if "folds" in roles and "cluster" in roles:
        raise ValueError("pass folds or cluster, not both: given folds are used as they are")
    if "holdout" in roles and roles.keys() & {"folds", "cluster"}:
        raise ValueError(
            "holdout says which rows are scored, so folds and cluster have no effect with it"
        )
    passes, family = Passes(x, roles, reader, options, progress, part), FAMILIES[options["family"]]
    if not family.is_quadratic:
        passes.expect_several(f"a {family.name.replace('_', ' ')} fit")
    elif options.get("measure") == "mae":
        passes.expect_several('measure="mae"')
    elif options.get("robust"):
        passes.expect_several("robust=True")
    if validate and not roles.keys() & {"folds", "holdout"}:
        passes.deal(options.get("n_folds", 10), options.get("seed", 0))
    elif "cluster" in roles:
        passes.number_clusters()
    found = passes.summarise()
    passes.survey.tally.require_rows()
    assert found is not None
    coding = _final(found.coding, passes.survey)
    by_fold = found.under(coding)
    # Chunks in which every stratum was dropped are in no fold, but their rows still count.
    if NO_FOLD in by_fold and len(by_fold) > 1:
        unused = by_fold.pop(NO_FOLD)
        by_fold[next(iter(by_fold))] += unused
    folds = sorted(by_fold, key=fold_order)
    work = passes.fix(coding, folds)
    return Summarised(coding, passes.survey, [by_fold[fold] for fold in folds], passes.answer, work)
