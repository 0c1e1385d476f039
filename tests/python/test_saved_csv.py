"""The endometrial file as people and spreadsheets save it: the same fit, or a named cause."""

import io
from pathlib import Path

import pandas as pd
import polars as pl
import pytest
import shrinkpath as sp
from oracle import assert_same

LINES = (
    (Path(__file__).parents[1] / "data" / "endometrial.csv")
    .read_text()
    .replace('"', "")
    .splitlines()
)
HEADER, ROWS = LINES[0], [line.split(",") for line in LINES[1:]]


def saved(header=HEADER, separator=",", column=None, cell=None, before="", after="", newline="\n"):
    rows = [
        [cell(i, v) if j == column else v for j, v in enumerate(row)] for i, row in enumerate(ROWS)
    ]
    lines = [header.replace(",", separator), *(separator.join(row) for row in rows)]
    return before + newline.join(lines) + newline + after


#: The text, the separator that the user reads it with, and the message if it must be refused.
VARIANTS = {
    "Windows": (saved(before="\ufeff", newline="\r\n"), ",", None),
    "quoted": (saved(column=6, cell=lambda _, v: f'"{v}"'), ",", None),
    "trailing zeros": (saved(column=0, cell=lambda _, v: f"{v}.00"), ",", None),
    "booleans": (saved(column=1, cell=lambda _, v: ["FALSE", "TRUE"][int(v)]), ",", None),
    "yes and no": (saved(column=4, cell=lambda _, v: ["no", "yes"][int(v)]), ",", None),
    "semicolons": (saved(separator=";"), ";", None),
    "semicolons, not said": (saved(separator=";"), ",", "check the file's separator"),
    "tabs, not said": (saved(separator="\t"), ",", "check the file's separator"),
    "capitals": (saved(HEADER.upper()), ",", "did you mean 'CASE'"),
    "spaces in the header": (saved(HEADER.replace(",", ", ")), ",", "did you mean ' case'"),
    "a title": (saved(before="Endometrial study,,,,,,\n"), ",", "lines above the file's header"),
    "empty trailing rows": (saved(after=",,,,,,\n" * 3), ",", "3 missing values, first in row 315"),
    "a total row": (
        saved(after="Total,63,41,108,183,238,22000\n"),
        ",",
        "y must be 0 .* holds 0, 1, 63",
    ),
    "decimal commas": (
        saved(separator=";", column=6, cell=lambda _, v: f"{v},0"),
        ";",
        "'age' holds numbers as text",
    ),
    "a mark for missing": (
        saved(column=6, cell=lambda i, v: "?" if i == 9 else v),
        ",",
        r"'age' holds numbers as text \('\?'",
    ),
    "an infinite stratum": (
        saved(column=0, cell=lambda i, v: "inf" if i == 7 else f"{v}.0"),
        ",",
        "'stratum' is infinite in row 7",
    ),
    "spaces in a level": (
        saved(column=4, cell=lambda i, v: ["no", "yes"][int(v)] + " " * (i == 5)),
        ",",
        "'est'.*spaces",
    ),
    "spaces in a stratum": (
        saved(column=0, cell=lambda i, v: f"s{v}" + " " * (i == 7)),
        ",",
        "'stratum'.*spaces",
    ),
    "capitals in a level": (
        saved(column=4, cell=lambda i, v: ["no", "YES" if i % 2 else "yes"][int(v)]),
        ",",
        "'est'.*letter case",
    ),
    "capitals in a stratum": (
        saved(column=0, cell=lambda i, v: f"S{v}" if i == 7 else f"s{v}"),
        ",",
        "'stratum'.*letter case",
    ),
}
READERS = {
    "pandas": lambda data, separator: pd.read_csv(data, sep=separator),
    "polars": lambda data, separator: pl.read_csv(
        data, separator=separator, infer_schema_length=None
    ),
}


@pytest.fixture(scope="module")
def expected():
    return sp.clogit_fit(sp.datasets.endometrial(), "case", "stratum").coef


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("variant", VARIANTS)
def test_the_same_fit_or_a_named_cause(variant, reader, expected):
    text, separator, message = VARIANTS[variant]
    frame = READERS[reader](io.BytesIO(text.encode()), separator)
    if message is None:
        assert_same(sp.clogit_fit(frame, "case", "stratum").coef, expected, 1e-10)
    else:
        with pytest.raises((ValueError, sp.DataWarning), match=message):
            sp.clogit_fit(frame, "case", "stratum")


@pytest.mark.parametrize("reader", READERS)
def test_empty_trailing_rows_can_be_dropped(reader, expected):
    frame = READERS[reader](io.BytesIO(VARIANTS["empty trailing rows"][0].encode()), ",")
    with pytest.warns(sp.DataWarning, match="dropped 3 of 318 rows"):
        assert_same(sp.clogit_fit(frame, "case", "stratum", missing="drop").coef, expected, 1e-10)
