"""A fit's data once it has been read: rows in memory, or sums and a way to make more passes."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .. import _core
from .._checks import suspects, unseen_levels
from .._checks.classes import Classes
from .._checks.survey import Survey
from .._coding.coding import Coding
from .._coding.levels import Levels
from .._families import Family
from .._formulas.coding import FormulaCoding
from .._measures import MEASURES
from .._progress import Progress
from .._rows.roles import Ways
from .._rows.rows import Rows
from .._sources import MemorySource, Source, memory_budget, open_source
from .._sources.reader import final_coding
from .._types import Fields, Floats, Ints, Key, Label
from .chunk_work import ChunkWork
from .folding import is_splits, splits_of
from .inputs import Inputs
from .options import Reading
from .passes import Passes
from .sums import NO_FOLD, MomentsTooLargeError, fold_order

#: Larger moments (256 MB) are those of factors with many levels, whose rows are sparse.
_MOST_MOMENT_ENTRIES = 3.2e7

#: A linear fit that would like further passes loads so many bytes, and reads a larger file again.
_MOST_BYTES_TO_SPARE_A_PASS = 1e8

#: The core's results: for each outcome that is fitted by itself, one for each penalty.
ByOutcome: TypeAlias = list[list[Fields]]


@dataclass
class InMemory:
    coding: Coding
    survey: Survey
    rows: Rows
    n_cases: int | None
    splits: list[tuple[Ints, Ints]]
    #: The labels of a multinomial y, or the outcomes of a joint model.
    classes: Sequence[Label] = ()

    def for_core(self) -> _core.Rows:
        rows = self.rows
        ways = rows.roles["cluster"].ways() if "cluster" in rows.roles else []
        first, second, *_ = [*(way.identifiers(rows.kept) for way in ways), None, None]
        x, folds = rows.features(self.coding), rows.identifiers("folds")
        return rows.for_core(x, self.n_cases, cluster=first, second_cluster=second, folds=folds)

    def require_levels_in_training(self, penalty_factor: Floats) -> None:
        unseen_levels.check_rows(self.coding, penalty_factor, self.rows, self.splits)

    def validate(self, options: _core.PathOptions, folding: _core.FoldOptions) -> ByOutcome:
        for train, test in self.splits:
            folding.add_split(train, test)
        if has_separate_outcomes(self):
            return _core.validations_of_each(self.for_core(), options, folding)
        return [_core.validations(self.for_core(), options, folding)]


@dataclass
class Summarised:
    coding: Coding
    survey: Survey
    #: One for each fold, or a single one.
    sums: list[_core.Sums]
    #: None for moments, as is the next.
    make_pass: Callable[[_core.ChunkTask], _core.ChunkAnswer] | None = None
    #: What puts the rows of a chunk into their folds.
    work: ChunkWork | None = None
    classes: Sequence[Label] = ()
    is_repeatable: bool = False

    def for_core(self) -> _core.Summaries:
        return _core.Summaries(self.sums, self.coding.names_for_errors() or [], self.make_pass)

    def require_levels_in_training(self, penalty_factor: Floats) -> None:
        if self.work is not None and 0 in penalty_factor:
            means = np.array([sums.mean()[: len(penalty_factor)] for sums in self.sums])
            unseen_levels.check_means(self.coding, penalty_factor, means)

    def _held_out(self) -> list[bool]:
        """For each cell of a hold-out, whether it is scored. Folds have no such list."""
        if "holdout" in self.survey.roles and self.work is not None:
            return [fold == (True,) for fold in self.work.folds or ()]
        if len(self.sums) < 2:
            raise ValueError("cross-validation needs at least 2 folds, but there is only one")
        return []

    def validate(self, options: _core.PathOptions, folding: _core.FoldOptions) -> ByOutcome:
        if has_separate_outcomes(self):
            return _core.validations_of_each(self.for_core(), options, folding, self._held_out())
        return [_core.validations(self.for_core(), options, folding, self._held_out())]

    def estimate_parameters(self, options: _core.PathOptions) -> dict[str, float]:
        return _core.estimated_parameters(self.for_core(), options, self._held_out())


Data: TypeAlias = InMemory | Summarised


def has_separate_outcomes(data: Data) -> bool:
    """Whether the core is to fit several, each by itself. A joint model has them as its classes."""
    return len(data.survey.outcomes) > 1 and not data.classes


def paths_of(data: Data, options: _core.PathOptions) -> ByOutcome:
    if has_separate_outcomes(data):
        return _core.paths_of_each(data.for_core(), options)
    return [_core.paths(data.for_core(), options)]


def execution_for(data: Data, reading: Reading, progress: Progress) -> _core.Execution:
    """A source shows the progress of its own passes."""
    work = data.work if isinstance(data, Summarised) else None
    return reading.execution(None if work and not work.family.is_quadratic else progress)


def _final(found: Coding, survey: Survey, purpose: "Purpose") -> Coding:
    survey.tally.require_rows()
    coding = final_coding(found, survey.tally) if found.is_open else found
    survey.report()
    if purpose.spellings:
        coding = replace(coding, spellings={**coding.spellings, **purpose.spellings})
    return purpose.recode(coding)


def require_terms(coding: Coding) -> None:
    if isinstance(coding, FormulaCoding) and not coding.keys:
        raise ValueError(f"the formula {coding.design.text!r:.200} has no term to select from")


def has_intercept(coding: Coding, family: Family, given: bool | None) -> bool:
    """As the keyword and the formula say."""
    if not isinstance(coding, FormulaCoding) or not family.has_intercept or coding.design.intercept:
        return given is None or bool(given)
    if given:
        raise ValueError("the formula has no intercept, but intercept is True")
    return False


@dataclass(frozen=True)
class Purpose:
    """What the data is read for."""

    family: Family
    #: Of a cross-validation.
    folding: _core.FoldOptions | None = None
    #: The part of the reader's coding to fit, if the reader has one.
    part: Coding | None = None
    #: What of a linear fit takes more than one pass, if anything.
    needs_passes: str | None = None
    #: What would, if the first pass finds it.
    may_need_passes: str | None = None
    #: Whether it makes further passes if the source allows them.
    likes_passes: bool = False
    #: The name of a caller that cannot work in chunks.
    needs_rows: str | None = None
    #: Those of the source, for the model to remember.
    spellings: Mapping[Key, str] = field(default_factory=dict)
    #: Of a multinomial model with a reference class, as `Classes.in_order` takes them.
    leading_classes: Sequence[Label] | None = None
    #: Gives the model's coding from the one with references.
    recode: Callable[[Coding], Coding] = lambda coding: coding

    def late_reason_for_passes(self, inputs: Inputs) -> str | None:
        selection = inputs.reader.selection
        if (
            selection.fills
            and selection.formula is not None
            and not selection.formula.is_a_sum_of_columns
        ):
            return "filling the gaps in a function or an interaction"
        return self.may_need_passes

    def reason_for_passes(self, roles: Mapping[str, Any]) -> str | None:
        if not self.family.is_quadratic:
            return f"a {self.family.name.replace('_', ' ').removeprefix('absorbed ')} fit"
        measure = None if self.folding is None else self.folding.measure
        if measure is not None and not MEASURES[measure].follows_from_moments:
            return f'measure="{measure}"'
        return self.needs_passes or ("a fit with cluster" if "cluster" in roles else None)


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


def read_data(inputs: Inputs, purpose: Purpose, reading: Reading, progress: Progress) -> Data:
    needs_rows = purpose.needs_rows
    roles, reader = dict(inputs.roles), inputs.reader
    splitter = roles.pop("folds") if is_splits(roles.get("folds")) else None
    source, budget = open_source(inputs.x, roles, reader), memory_budget(reading.memory)
    purpose = replace(purpose, spellings=source.spellings)
    if splitter is not None:
        needs_rows = "a splitter or list of splits, unlike a column of folds,"
        source.require_order([] if hasattr(splitter, "get_n_splits") else ["folds"])
    if isinstance(roles.get("cluster"), Ways):
        if purpose.folding is not None:
            raise ValueError(
                "folds cannot keep whole the clusters of two ways; keep the one cluster(...) for "
                "whose new members the model should predict"
            )
        needs_rows = needs_rows or "two-way clustering"
    if purpose.family.reads_times and "strata" not in roles:
        needs_rows = needs_rows or "a Cox model without strata"
    source = with_learnt_transforms(source, inputs, budget)
    in_chunks = partial(_read_in_chunks, source, inputs, purpose, reading, progress)
    # In memory, the rows of an absorbed level may lie anywhere.
    is_one_pass = not (
        needs_rows
        or purpose.family.absorbs
        or purpose.reason_for_passes(roles)
        or purpose.late_reason_for_passes(inputs)
    )
    if is_one_pass and purpose.likes_passes:
        is_capped = source.restarts and reading.memory is None
        source = source.loaded(
            reader, min(budget, _MOST_BYTES_TO_SPARE_A_PASS) if is_capped else budget
        )
        in_chunks = partial(_read_in_chunks, source, inputs, purpose, reading, progress)
    if is_one_pass and not isinstance(source, MemorySource):
        with suppress(MomentsTooLargeError):
            return in_chunks(_MOST_MOMENT_ENTRIES if source.restarts and budget else math.inf)
    if isinstance(source := source.loaded(reader, budget), MemorySource):
        rows, survey = reader.read_whole(source.x, source.roles)
        coding = _final(purpose.part or rows.coding, survey, purpose)
        for way in rows.roles["cluster"].ways() if "cluster" in rows.roles else ():
            if (n_columns := len(way.columns)) > 1:
                n_clusters = len(np.unique(way.identifiers(rows.kept)))
                suspects.check_cluster_key(n_columns, n_clusters, rows.n_rows)
        splits = [] if splitter is None else splits_of(splitter, source.x, rows)
        classes: Sequence[Label] = survey.outcomes if purpose.family.reads_outcomes else ()
        classes = rows.own_classes[1] if purpose.family.reads_labels else classes
        if purpose.leading_classes is not None:
            classes = Classes.unchecked(rows).in_order(purpose.leading_classes)
            rows.selection = replace(rows.selection, classes=Levels(tuple(classes)))
        return InMemory(coding, survey, rows, reading.n_cases, splits, classes)
    if needs_rows:
        raise TypeError(
            f"{needs_rows} needs the rows in memory, and X is Dask's or does not fit in memory=; "
            "raise that, or pass a frame"
        )
    return in_chunks(math.inf)


def _read_in_chunks(
    source: Source,
    inputs: Inputs,
    purpose: Purpose,
    reading: Reading,
    progress: Progress,
    most_entries: float,
) -> Summarised:
    roles = inputs.roles
    if "folds" in roles and "cluster" in roles:
        raise ValueError("pass folds or cluster, not both: given folds are used as they are")
    if "holdout" in roles and roles.keys() & {"folds", "cluster"}:
        raise ValueError(
            "holdout says which rows are scored, so folds and cluster have no effect with it"
        )
    passes = Passes(
        source, roles, inputs.reader, purpose.family, reading, progress, purpose.part, most_entries
    )
    if reason := purpose.reason_for_passes(roles):
        passes.expect_several(reason)
    elif reason := purpose.late_reason_for_passes(inputs):
        passes.allow_several(reason)
    elif purpose.likes_passes and source.read_once_as is None:
        passes.expect_several("the test of the variance")
    if reason := "an absorbed fit" if purpose.family.absorbs else purpose.reason_for_passes({}):
        passes.refuse_outcomes(reason)
    classes = passes.number_classes(purpose.leading_classes) if purpose.family.reads_labels else ()
    if purpose.folding is not None and not roles.keys() & {"folds", "holdout"}:
        if "start" in roles and "cluster" not in roles:
            raise ValueError(
                "with start-stop rows, dealing the folds needs cluster, so that a person's rows "
                "stay together; pass the column of ids"
            )
        passes.deal(purpose.folding.n_folds, purpose.folding.seed)
    elif "cluster" in roles:
        passes.number_clusters()
    found = passes.summarise()
    passes.survey.tally.require_rows()
    assert found is not None
    coding = _final(found.coding, passes.survey, purpose)
    if coding.incomplete and not (purpose.family.is_quadratic and coding.fills_linearly):
        found = passes.summarise_again(coding)
    by_fold = found.under(coding)
    # Chunks in which every stratum was dropped are in no fold, but their rows still count.
    if NO_FOLD in by_fold and len(by_fold) > 1:
        unused = by_fold.pop(NO_FOLD)
        by_fold[next(iter(by_fold))] += unused
    folds = sorted(by_fold, key=fold_order)
    work = passes.fix(coding, folds)
    return Summarised(
        coding,
        passes.survey,
        [by_fold[fold] for fold in folds],
        passes.answer,
        work,
        passes.survey.outcomes if purpose.family.reads_outcomes else classes,
        source.read_once_as is None,
    )
