"""The roles that group the rows in several ways at once: absorbed factors, and two-way clusters."""

from collections.abc import Mapping
from typing import Any

from .._frames.tables import as_key
from .roles import Names, Role, Ways, count_columns, names_in


def _is_name(value: Any) -> bool:
    return isinstance(value, str | int) and not isinstance(value, bool)


def read_absorb(value: Any) -> Any:
    """The keyword: a name, or a list of names and of tuples of names. Anything else is values."""
    if isinstance(value, set | frozenset):
        value = sorted(value, key=str)
    if isinstance(value, Names) or not isinstance(value, list | tuple):
        return value
    if not value:
        raise ValueError("absorb is empty; list at least one factor, or leave it out")
    if any(map(_is_name, value)) and any(getattr(part, "ndim", 0) for part in value):
        raise TypeError("absorb mixes names and values; give every factor in the same way")
    factors = [[part] if _is_name(part) else part for part in value]
    most_names = 50  # a longer list is a label for each row
    is_named = len(value) <= most_names and all(
        isinstance(own, list | tuple)
        and all(map(_is_name, own))
        and 0 < len(own) == len(set(own)) <= most_names
        for own in factors
    )
    if not is_named or len(set(map(tuple, factors))) < len(factors):
        return value
    return Ways.of([as_key(name) for own in factors for name in own], list(map(len, factors)))


def count_factors(absorb: Any) -> int:
    if isinstance(absorb, Ways | Role):
        return len(absorb.sizes)
    names = names_in(absorb, "absorb")
    return len(names) if names else count_columns(absorb, "absorb")


def role_to_keep_whole(roles: Mapping[str, Any]) -> str | None:
    """The one whose levels no chunk may cut."""
    if "absorb" not in roles:
        return "strata" if "strata" in roles else None
    if (count := count_factors(roles["absorb"])) > 1:
        raise TypeError(
            f"absorbing {count} factors needs the rows in memory, and X is Dask's or does not fit "
            "in memory=; raise that, pass a frame, or absorb only the largest and make the others "
            "terms"
        )
    return "absorb"
