"""The core's table of the measures by which held-out rows are scored."""

from dataclasses import dataclass

from . import _core
from ._families import Family


@dataclass(frozen=True)
class Measure:
    name: str
    title: str
    is_higher_better: bool
    #: Whether the moments of a linear model give it without the rows.
    follows_from_moments: bool
    #: Whether its total is the sum of those of chunks.
    adds_over_chunks: bool
    #: The names of the families that have it.
    families: list[str]

    @property
    def sign(self) -> int:
        """The factor that makes an error of a score, so that less is better."""
        return -1 if self.is_higher_better else 1


MEASURES = {row["name"]: Measure(**row) for row in _core.measure_table()}


def chosen_measure(given: object, family: Family, from_moments: bool = False) -> str | None:
    """None stands for the family's default."""
    own = [name for name, measure in MEASURES.items() if family.name in measure.families]
    choices = [name for name in own if MEASURES[name].follows_from_moments or not from_moments]
    if given is None or (isinstance(given, str) and given in choices):
        return given
    if isinstance(given, str) and given in own:
        raise ValueError(f"measure={given!r} needs the rows, and X is Moments")
    *others, last = choices or own
    listed = f"{', '.join(others)} or {last}" if others else last
    raise ValueError(f"measure must be {listed} for this model, not {given!r}")
