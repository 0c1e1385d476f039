"""Cuts a sequence of chunks anew, so that no chunk ends within a stratum or an absorbed level."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from .._checks.alignment import check_index_order, index_differences
from .._frames.tables import as_table
from .._types import Ints
from .errors import blamed_on
from .pieces import Piece
from .reader import Chunk, Reader


def _first_rows(piece: Piece, role: str) -> Ints:
    """Where each run of equal labels starts. A row without a label belongs to no run."""
    labelled = piece.roles[role].complete_rows()
    strata = piece.roles[role].identifiers(labelled)
    return labelled[np.flatnonzero(np.diff(strata, prepend=strata[:1] - 1))]


class _Runs:
    """A hash of each run's label, which takes far less memory than the labels would."""

    def __init__(self, role: str) -> None:
        self._role = role
        self._hashes: list[Ints] = []
        self._rows: list[Ints] = []

    def add(self, piece: Piece, starts: Ints, first_row: int) -> None:
        codes, labels = piece.roles[self._role].labelled(starts)
        self._hashes.append(np.array([hash(repr(label)) for label in labels], np.int64)[codes])
        self._rows.append(first_row + starts)
        # Unsorted data shows at once, and need not be read to the end.
        self._check(self._hashes[-1], self._rows[-1])

    def check(self) -> None:
        if self._rows:
            self._check(np.concatenate(self._hashes), np.concatenate(self._rows))

    def _check(self, hashes: Ints, rows: Ints) -> None:
        order = np.argsort(hashes, kind="stable")
        if len(repeats := np.flatnonzero(np.diff(hashes[order]) == 0)):
            at = repeats[order[repeats + 1].argmin()]
            if self._role == "absorb":
                raise ValueError(
                    f"the absorbed level of row {rows[order[at]]:,} comes back in row "
                    f"{rows[order[at + 1]]:,}, and beyond memory= a level's rows must be adjacent; "
                    "sort the data by that factor"
                )
            raise ValueError(
                f"the stratum of row {rows[order[at]]:,} comes back in row "
                f"{rows[order[at + 1]]:,}, and beyond memory= a stratum's rows must be "
                "adjacent; sort the data by strata or, if ids restart for each site, pass "
                'strata=["site", "set"]'
            )


def pieces_of(chunks: Iterator[Chunk], reader: Reader) -> Iterator[tuple[str, Piece]]:
    """Those that have rows, each with what an error calls it."""
    differences: Counter[str] = Counter()
    first = None
    for chunk in chunks:
        if as_table(chunk.x).n_rows == 0:
            continue
        with blamed_on(chunk.where):
            differences.update(index_differences(as_table(chunk.x), chunk.roles))
            piece = Piece.of(chunk, reader)
            piece.require_like(first := first or piece.cut(slice(0, 0)))
        yield chunk.where, piece
    check_index_order(differences)


def with_whole_strata(
    pieces: Iterator[tuple[str, Piece]], role: str, checks: bool
) -> Iterator[Chunk]:
    """Each piece's last stratum waits for the next piece. `checks` is for the first pass."""
    held: Piece | None = None
    runs, first_row, where = _Runs(role), 0, ""

    def finished(piece: Piece, starts: Ints) -> Chunk:
        if checks:
            runs.add(piece, starts, first_row)
        return Chunk(piece.table(), piece.roles, f"{where} (from row {first_row:,})")

    for place, piece in pieces:
        where = place.rpartition(" (from row")[0]
        with blamed_on(place):
            piece = piece if held is None else Piece.joined([held, piece])
        starts = _first_rows(piece, role)
        end = int(starts[-1]) if len(starts) > 1 else 0
        held = piece.cut(slice(end, piece.n_rows))
        if end > 0:
            yield finished(piece.cut(slice(0, end)), starts[:-1])
            first_row += end
    if held is not None:
        yield finished(held, _first_rows(held, role))
    runs.check()
