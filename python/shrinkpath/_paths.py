"""The steps of every call that fits paths, whatever its source, family and folds."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from . import _core
from ._families import family_of_call
from ._fitting.column_options import penalised_coding, set_column_options, unscaled_columns
from ._fitting.data import (
    ByOutcome,
    Data,
    InMemory,
    Purpose,
    Summarised,
    execution_for,
    has_intercept,
    has_separate_outcomes,
    paths_of,
    read_data,
    require_terms,
)
from ._fitting.gaps_in_outcomes import split_by_gaps
from ._fitting.inputs import Inputs, read_inputs
from ._fitting.options import (
    as_numbers,
    is_listed,
    lists_shares,
    penalty_names,
    read_keywords,
    relax_shares,
)
from ._measures import chosen_measure
from ._messages import listing, warn
from ._progress import Progress
from ._results.data_warnings import warn_of_few_folds, warn_of_left_out
from ._results.moments.as_data import as_data, is_moments
from ._results.origin import Origin
from ._results.paths.building import folds_of, path_of, validation_of
from ._results.paths.held_out import HeldOut
from ._results.paths.mappings import CrossValidations, Paths
from ._results.paths.outcomes import Outcomes
from ._types import Fields, Key


class _Call:
    """One call of the core: for one y, or for several outcomes that have the same rows."""

    def __init__(
        self,
        function: str,
        allowed: type,
        x: Any,
        roles: Mapping[str, Any],
        penalty: Any,
        keywords: Mapping[str, Any],
    ) -> None:
        self.x, self.roles, self.keywords = x, roles, keywords
        self.options, self.folding = options, folding = _core.PathOptions(), _core.FoldOptions()
        self.reading = read_keywords(function, keywords, allowed, options, folding)
        self.validates = "n_folds" in allowed.__annotations__
        self.family = family_of_call(allowed, roles, keywords)
        options.family, options.penalties = self.family.name, penalty_names(penalty)
        folding.measure = chosen_measure(keywords.get("measure"), self.family, is_moments(x))
        if options.l1_ratio is None and keywords.get("l1_ratio") is not None:
            options.l1_ratios = as_numbers("l1_ratio", keywords["l1_ratio"]).tolist()
        options.relax = relax_shares(keywords.get("relax"))
        self.is_mapping = (
            is_listed(penalty) or bool(options.l1_ratios) or lists_shares(keywords.get("relax"))
        )
        # Whatever can be refused is, before a long first pass.
        _core.check_path_options(options, folding, keywords.get("groups") is not None)
        #: The outcomes that have nothing to fit.
        self.idle: list[Key] = []

    def fit(self, inputs: Inputs | None, warns_of_gaps: bool = True) -> dict[Any, Any]:
        """Each outcome's result by its place in y and its name, or the only one under None.
        Moments have no `inputs`."""
        self.family = inputs.family if inputs else self.family
        self.options.family = self.family.name
        with Progress(self.reading.progress) as progress:
            data = self._read(inputs, progress)
            with data.survey.tally.explaining_errors():
                found = self._run(data)
        return self._results(found, data, inputs, warns_of_gaps)

    def _run(self, data: Data) -> ByOutcome:
        try:
            if self.validates:
                return data.validate(self.options, self.folding)
            return paths_of(data, self.options)
        except ValueError as error:
            if len(names := data.survey.outcomes) != 1:  # of several, the core names it
                raise
            raise ValueError(f"outcome {names[0]!r}: {error}") from None

    def _read(self, inputs: Inputs | None, progress: Progress) -> Data:
        """Also sets the options that depend on the data."""
        options, keywords, family, reading = self.options, self.keywords, self.family, self.reading
        recode = partial(penalised_coding, keywords)
        purpose = Purpose(family, self.folding if self.validates else None, recode=recode)
        if inputs is None:
            given = {**self.roles, **keywords}
            data = as_data(self.x, given, family, self.validates, recode=recode)
        else:
            data = read_data(inputs, purpose, reading, progress)
        require_terms(data.coding)
        options.intercept = has_intercept(data.coding, family, keywords.get("intercept"))
        set_column_options(options, keywords, options.penalties, data.coding)
        options.unscaled_columns = unscaled_columns(keywords, data.coding, is_for_prediction=True)
        if self.validates and family.has_intercept:
            data.require_levels_in_training(options.penalty_factor)
        names = data.survey.outcomes if has_separate_outcomes(data) else data.classes
        options.class_names = list(map(repr, names))
        options.run_as(execution_for(data, reading, progress))
        lacks_parameter = family.estimates_parameter and not reading.family_parameters
        if lacks_parameter and inputs is not None and isinstance(data, Summarised):
            # Chunks are read with their family, and are in folds only if they were read for that.
            purpose = replace(purpose, folding=self.folding)
            folds = data if self.validates else read_data(inputs, purpose, reading, progress)
            assert isinstance(folds, Summarised)
            with folds.survey.tally.explaining_errors():
                reading.family_parameters = folds.estimate_parameters(options)
            options.family_parameters = reading.family_parameters
            if self.validates:
                data = read_data(inputs, purpose, reading, progress)
        return data

    def _results(
        self, found: ByOutcome, data: Data, inputs: Inputs | None, warns_of_gaps: bool
    ) -> dict[Any, Any]:
        firsts = [own[0]["path"] if self.validates else own[0] for own in found]
        origin = Origin.of(firsts[0], data, self.family, self.keywords, "0", warns_of_gaps)
        folds = held_out = None
        if self.validates:
            first = found[0][0]
            rows = data.rows.kept if isinstance(data, InMemory) else None
            folds = folds_of(first, origin.tally.n_read, rows)
            if inputs is not None:
                warn_of_few_folds(first["n_folds"], self.keywords, self.family)
                held_out = HeldOut.of(first["detail_data"], inputs, data, self.reading.memory)
        names = () if data.classes else data.survey.outcomes
        if inputs is None or not names:
            if firsts[0]["nothing_to_fit"]:
                _warn_of_nothing_to_fit("", self.keywords)
            return {None: self._result(found[0], origin, data, held_out, folds, None)}
        places = inputs.reader.selection.outcomes or range(len(names))
        keys = dict(enumerate(data.survey.roles["y"] or ()))
        results = {}
        for k, (place, name, path) in enumerate(zip(places, names, firsts, strict=True)):
            own = origin.of_outcome(path, name, place, keys.get(k))
            results[place, name] = self._result(found[k], own, data, held_out, folds, place)
            self.idle += [name] if path["nothing_to_fit"] else []
        return results

    def _result(
        self,
        found: list[Fields],
        origin: Origin,
        data: Data,
        held_out: HeldOut | None,
        folds: Any,
        place: int | None,
    ) -> Any:
        """Of one y, or of the outcome in this `place`."""
        factor = self.options.penalty_factor
        if not self.validates:
            paths = [path_of(path, origin, factor) for path in found]
            return Paths(paths) if self.is_mapping else paths[0]
        rest = f"{origin.subject}the scores are of the others"
        warn_of_left_out(found[0]["left_out"], data.coding, self.family, "fold", rest)
        results = []
        for cv in found:
            own = held_out and replace(held_out, fits=cv["detail_data"], outcome=place)
            results.append(validation_of(cv, origin, factor, folds, own))
        return CrossValidations(results) if self.is_mapping else results[0]


def _warn_of_nothing_to_fit(outcomes: str, keywords: Mapping[str, Any]) -> None:
    given = [name for name in ("sign", "bounds") if keywords.get(name) is not None]
    against = f" in the direction that {given[0]} allows" if given else ""
    warn(
        f"there is nothing to fit{outcomes and ' for '}{outcomes}: y is constant, or unrelated to "
        f"every penalised column{against}, so every point is the null model"
    )


def fit_paths(
    function: str,
    allowed: type,
    x: Any,
    roles: Mapping[str, Any],
    penalty: Any,
    keywords: Mapping[str, Any],
) -> Any:
    """`roles` are y and, for a conditional model, the strata. `allowed` lists the keywords."""
    new_call = partial(_Call, function, allowed, x, roles, penalty, keywords)
    call = new_call()
    if is_moments(x):
        return call.fit(None)[None]
    inputs = read_inputs(x, roles, keywords, allowed, call.family, takes_outcomes=True)
    batches = split_by_gaps(inputs, call.reading.memory)
    results, idle = [], []
    for batch, own in enumerate(batches):
        call = new_call() if batch else call
        if None in (found := call.fit(own, warns_of_gaps=len(batches) == 1)):
            return found[None]
        results += [(place, name, batch, result) for (place, name), result in found.items()]
        idle += call.idle
    results.sort(key=lambda entry: entry[0])
    outcomes = Outcomes({name: result for _, name, _, result in results}, [r[2] for r in results])
    if len(batches) > 1:
        outcomes._warn_of_gaps()
    if idle:
        _warn_of_nothing_to_fit(listing(idle), keywords)
    return outcomes
