"""A fit's data once it has been read: rows in memory, or sums and a way to make more passes."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

from .. import _core
from .._data.coding import Coding
from .._data.formulas.coding import FormulaCoding
from .._data.reader import final_coding
from .._data.rows import Rows
from .._data.survey import Survey
from .._families import FAMILIES, Family
from .._progress import Progress
from .._sources import MemorySource, Source, memory_budget, open_source
from .._types import Ints
from .chunk_work import ChunkWork
from .folding import is_splits, splits_of
from .inputs import Inputs
from .passes import Passes
from .sums import NO_FOLD, MomentsTooLargeError, fold_order

Raw = dict[str, Any]
#: Larger moments (256 MB) are those of factors with many levels, whose rows are sparse.
_MOST_MOMENT_ENTRIES = 3.2e7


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
        _core.require_room_for_fit(len(self.coding.owners), options)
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


def require_terms(coding: Coding) -> None:
    if isinstance(coding, FormulaCoding) and not coding.keys:
        raise ValueError(f"the formula {coding.design.text!r:.200} has no term to select from")


def intercept_option(coding: Coding, family: Family, options: Mapping[str, Any]) -> dict[str, Any]:
    """What a formula says of the intercept."""
    if not isinstance(coding, FormulaCoding) or family.is_stratified or coding.design.intercept:
        return {}
    if options.get("intercept"):
        raise ValueError("the formula has no intercept, but intercept is True")
    return {"intercept": False}


def _reason_for_passes(roles: Mapping[str, Any], options: Mapping[str, Any]) -> str | None:
    """What makes a fit in chunks read them more than once."""
    family = FAMILIES[options["family"]]
    if not family.is_quadratic:
        return f"a {family.name.replace('_', ' ')} fit"
    if options.get("measure") == "mae":
        return 'measure="mae"'
    return (
        "robust=True"
        if options.get("robust")
        else "a fit with cluster"
        if "cluster" in roles
        else None
    )


def with_learnt_transforms(source: Source, inputs: Inputs, budget: float) -> Source:
    """The source in memory, if a transform takes its constants from all the rows."""
    if (transform := inputs.learning_transform()) is None:
        return source
    if not isinstance(source := source.loaded(inputs.reader, budget), MemorySource):
        raise ValueError(
            f"{transform.text} takes constants from all the rows, and X is Dask's or does not fit "
            f"in memory=; give them, as in {transform.fixed_form}"
        )
    return source


def read_data(
    inputs: Inputs,
    options: Mapping[str, Any],
    progress: Progress,
    validate: bool = False,
    part: Coding | None = None,
    needs_rows: str | None = None,
) -> Data:
    """`part` is the part of the reader's coding to fit, if the reader has one. `needs_rows` names a
    caller that cannot work in chunks."""
    roles, reader = dict(inputs.roles), inputs.reader
    splitter = roles.pop("folds") if is_splits(roles.get("folds")) else None
    source, budget = open_source(inputs.x, roles, reader), memory_budget(options.get("memory"))
    if splitter is not None:
        needs_rows = "a splitter or list of splits, unlike a column of folds,"
        source.require_order([] if hasattr(splitter, "get_n_splits") else ["folds"])
    source = with_learnt_transforms(source, inputs, budget)
    in_chunks = partial(_read_in_chunks, source, inputs, options, progress, validate, part)
    if not (needs_rows or _reason_for_passes(roles, options) or isinstance(source, MemorySource)):
        with suppress(MomentsTooLargeError):
            return in_chunks(_MOST_MOMENT_ENTRIES if source.restarts and budget else math.inf)
    if isinstance(source := source.loaded(reader, budget), MemorySource):
        rows, survey = reader.read_whole(source.x, source.roles)
        coding = _final(part or rows.coding, survey)
        splits = None if splitter is None else splits_of(splitter, source.x, rows)
        return InMemory(coding, survey, rows, splits)
    if needs_rows:
        raise TypeError(
            f"{needs_rows} needs the rows in memory, and X is Dask's or does not fit in memory=; "
            "raise that, or pass a frame"
        )
    return in_chunks(math.inf)


def _read_in_chunks(
    source: Source,
    inputs: Inputs,
    options: Mapping[str, Any],
    progress: Progress,
    validate: bool,
    part: Coding | None,
    most_entries: float,
) -> Summarised:
    roles = inputs.roles
    if "folds" in roles and "cluster" in roles:
        raise ValueError("pass folds or cluster, not both: given folds are used as they are")
    if "holdout" in roles and roles.keys() & {"folds", "cluster"}:
        raise ValueError(
            "holdout says which rows are scored, so folds and cluster have no effect with it"
        )
    passes = Passes(source, roles, inputs.reader, options, progress, part, most_entries)
    if reason := _reason_for_passes(roles, options):
        passes.expect_several(reason)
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
