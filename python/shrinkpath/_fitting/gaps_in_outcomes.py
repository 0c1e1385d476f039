"""Outcomes that lose different rows, so that each keeps those that a call with it alone would."""

from collections.abc import Iterator
from dataclasses import replace

from .._checks.alignment import index_differences
from .._rows.roles import is_several, read_roles
from .._sources import MemorySource, memory_budget, open_source
from .._sources.reader import Chunk
from .folding import is_splits
from .inputs import Inputs


def split_by_gaps(inputs: Inputs, memory: float | None) -> list[Inputs]:
    """A call for each set of outcomes with the same rows. Only rows in memory can be split so."""
    reader, selection = inputs.reader, inputs.reader.selection
    if not (
        (selection.drop_missing or inputs.family.drops_zeros)
        and selection.separates_outcomes
        and is_several(inputs.roles.get("y"))
    ):
        return [inputs]
    if isinstance(splits := inputs.roles.get("folds"), Iterator):
        inputs = replace(inputs, roles={**inputs.roles, "folds": list(splits)})
    roles = {k: v for k, v in inputs.roles.items() if k != "folds" or not is_splits(v)}
    opened = open_source(inputs.x, roles, reader)
    if not isinstance(source := opened.loaded(reader, memory_budget(memory)), MemorySource):
        return [replace(inputs, x=source)]
    # y is read once for all the calls.
    table = reader.table_of(Chunk(source.x, source.roles))
    index_differences(table, source.roles)
    y = read_roles(table, {"y": source.roles["y"]})["y"]
    source = MemorySource(source.x, {**source.roles, "y": y})
    source.spellings = opened.spellings
    places: dict[bytes | int, list[int]] = {}
    for k, gaps in enumerate(y.gaps_by_outcome()):
        places.setdefault(k if inputs.family.drops_zeros else gaps, []).append(k)
    return [replace(inputs, x=source, reader=reader.with_outcomes(own)) for own in places.values()]
