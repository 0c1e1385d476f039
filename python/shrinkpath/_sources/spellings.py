"""The ways in which a column of text can spell numbers, flags or dates."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from .._frames.labels import MISSING_MARKS
from .._types import Key


@dataclass(frozen=True, eq=False)
class Spelling:
    pattern: str
    convert: Callable[[Any], Any]
    #: Whether `convert` refuses what is spelt otherwise, so that the pattern need not.
    is_strict: bool = False

    def read(self, cells: Any, first: str) -> Any:
        """None unless every cell is so spelt. The `first` and those near it refute most."""
        parts = () if self.is_strict else (cells[:100], cells)
        found = (pc.match_substring_regex(part, f"^({self.pattern})$") for part in parts)
        if re.fullmatch(self.pattern, first) and all(pc.all(x, min_count=0).as_py() for x in found):
            with suppress(ValueError):
                return self.convert(cells).combine_chunks()
        return None


def _with_commas_in_thousands(cells: Any) -> Any:
    commas, points = (pc.match_substring(cells, mark) for mark in ",.")
    if [pc.any(x).as_py() for x in (commas, points, pc.and_(commas, points))] == [1, 1, 0]:
        raise ValueError("1,234 among numbers such as 1.5 may be a slip for 1.234")
    return pc.replace_substring_regex(cells, "[,'’]", "").cast(pa.float64())


def _with_decimal_commas(cells: Any) -> Any:
    digits = pc.replace_substring_regex(cells, f"[.{_SPACES}]", "")
    return pc.replace_substring(digits, ",", ".").cast(pa.float64())


def _moments(zone: str | None) -> Callable[[Any], Any]:
    """To the microsecond."""
    idle, kind = r"(\.\d{6})\d+" + ("" if zone else r"Z?|Z"), pa.timestamp("us", zone)
    return lambda cells: pc.replace_substring_regex(cells, idle, r"\1").cast(kind)


def _dates(pattern: str, form: str) -> Spelling:
    """Python parses each distinct cell, since pyarrow would take 31 April for 1 May."""

    def parse(cell: str) -> datetime:
        time = ["", " %H:%M", " %H:%M:%S"][cell.count(":")]
        time = time.replace("%H", "%I") + " %p" if cell.endswith(("AM", "PM")) else time
        return datetime.strptime(" ".join(re.findall(r"[\d:]+|[A-Za-z]+", cell)), form + time)

    def convert(cells: Any) -> Any:
        distinct = cells.unique().drop_null()
        dates = pa.array(map(parse, distinct.to_pylist()), pa.timestamp("us"))
        return dates.take(pc.index_in(cells, distinct))

    return Spelling(pattern + r"( \d\d?:\d\d(:\d\d)?( [AP]M)?)?", convert)


_SPACES = " \u00a0\u202f"
_DAY, _LEAD, _SIGN = r"\d{4}-\d\d-\d\d", r"[1-9]\d{0,2}", "[-+]?"
_COMMAS = rf"(\d*|{_LEAD}([.{_SPACES}]\d\d\d)+),\d+([eE][-+]?\d+)?|\d+|{_LEAD}([{_SPACES}]\d\d\d)+"
_DIGITS_TO_YEAR = r"\d\d?[-/.]\d\d?[-/.]\d{4}"

#: Those that lose nothing as a number, unlike 007.
PLAIN_INTEGERS = Spelling(r"0|-?[1-9]\d*", lambda x: x.cast(pa.int64()))
INTEGERS = Spelling(r"-?\d+", lambda x: x.cast(pa.int64()), True)
DECIMALS = Spelling(
    r"(?i)[-+]?([\d.]+(e[-+]?\d+)?|inf|infinity)", lambda x: x.cast(pa.float64()), True
)
FLAGS = Spelling("(?i:true|false)", lambda x: x.cast(pa.bool_()))
DECIMAL_COMMAS = Spelling(f"{_SIGN}({_COMMAS})", _with_decimal_commas)
#: It allows 1.722 too, which is doubtful.
POINTS_IN_THOUSANDS = Spelling(rf"{_SIGN}({_COMMAS}|{_LEAD}(\.\d\d\d)+)", _with_decimal_commas)
THOUSANDS = Spelling(rf"[^,'’]+|{_SIGN}{_LEAD}([,'’]\d\d\d)+(\.\d+)?", _with_commas_in_thousands)
DAY_FIRST, MONTH_FIRST = _dates(_DIGITS_TO_YEAR, "%d %m %Y"), _dates(_DIGITS_TO_YEAR, "%m %d %Y")
ISO_DATES = [
    Spelling(_DAY, lambda x: x.cast(pa.date32()), True),
    Spelling(_DAY + r"([T ][\d:.]+Z?)?", _moments(None)),
    Spelling(_DAY + r"[T ][\d:.]+(Z|[-+][\d:]+)", _moments("UTC")),
]
DATES = [
    *ISO_DATES,
    DAY_FIRST,
    MONTH_FIRST,
    _dates(r"\d{4}[-/.]\d\d?[-/.]\d\d?", "%Y %m %d"),
    *(_dates(r"\d\d?[- ]?[A-Za-z]+[- ]?\d{4}", f"%d {month} %Y") for month in ("%b", "%B")),
    *(_dates(r"[A-Za-z]+ \d\d?, \d{4}", f"{month} %d %Y") for month in ("%b", "%B")),
]
NUMBERS = [INTEGERS, DECIMALS, DECIMAL_COMMAS, THOUSANDS, POINTS_IN_THOUSANDS]
#: Those that can be mistaken for each other, as a saved model calls them.
NAMES = {DECIMAL_COMMAS: "1,5", THOUSANDS: "1,000", DAY_FIRST: "31/01", MONTH_FIRST: "01/31"}
#: What fits wherever another spelling does, and so needs no trial.
_WIDER = {PLAIN_INTEGERS: NUMBERS, INTEGERS: NUMBERS, DECIMALS: [THOUSANDS]}
GAPS = {"", *MISSING_MARKS}
_GAPS = pa.array(GAPS)


def is_number(cell: str | None) -> bool:
    """At a glance, in any spelling."""
    return bool(re.fullmatch(r"[-+−]?[.,]?\d[\d.,]*([eE][-+]?\d+)?", (cell or "").strip()))


def is_word(cell: str | None) -> bool:
    return (cell or "").strip() not in GAPS and not is_number(cell)


def _fitting(
    spellings: Sequence[Spelling], cells: Any, is_clean: bool
) -> tuple[list[Spelling], Any]:
    first, values = (cells[0] if cells[0].is_valid else pc.first(cells)).as_py(), None
    if first is None and spellings:
        return list(spellings), spellings[0].convert(cells).combine_chunks()
    left: list[Spelling] = []
    for spelling in spellings:
        if left and spelling in _WIDER.get(left[0], ()):
            left.append(spelling)
        elif not (left or is_clean or spelling.is_strict):
            break
        elif (found := spelling.read(cells, first)) is not None:
            left, values = [*left, spelling], values if left else found
    return left, values


def narrowed(spellings: Sequence[Spelling], cells: Any) -> tuple[list[Spelling], Any]:
    """The spellings that these cells leave possible, and their values in the first of them, or
    else as text. There a mark in quotes stays a label, such as Namibia's NA."""
    # Plain numbers are the usual column, and cleaning them would take as long as reading does.
    left, values = _fitting(spellings, cells, is_clean=False)
    if not left:
        text = pc.utf8_trim_whitespace(cells)
        cells = pc.if_else(pc.is_in(text, _GAPS), None, pc.replace_substring(text, "−", "-"))
        left, values = _fitting(spellings, cells, is_clean=True)
    return left, values if left else text.combine_chunks()


def settled(key: Key, left: list[Spelling], known: str | None, has_commas: bool) -> list[Spelling]:
    """The one to read of those that fit a whole column, or none for text. `known` names that of
    the model's own file, and `has_commas` says whether there are decimal commas elsewhere."""
    first = left[0] if left else None
    if first in NAMES and (as_before := [x for x in left if known and NAMES.get(x) == known]):
        return as_before
    if first is DAY_FIRST and MONTH_FIRST in left:
        doubt = "dates such as 01/02/2024, in which the day or the month could come first"
    elif first is DECIMAL_COMMAS and THOUSANDS in left:
        doubt = "numbers such as 1,234, whose comma could mark decimals or thousands"
    elif POINTS_IN_THOUSANDS in left and (
        first is POINTS_IN_THOUSANDS or (first is DECIMALS and has_commas)
    ):
        doubt = "numbers such as 1.722, whose point could mark thousands beside decimal commas"
    else:
        return left[:1]
    raise ValueError(
        f"column {key!r} is ambiguous: it holds {doubt}; write dates as 2024-01-31 and numbers as "
        "1234.5, or list the column in categorical if these are labels"
    )
