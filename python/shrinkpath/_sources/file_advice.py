"""The cause and the cure behind pyarrow's errors about a file."""

import re
from collections.abc import Sequence

READ_AS_DATASET = """
To say how the file is written, pass it as a Dataset, with those of these options that apply:
    import pyarrow.csv as csv, pyarrow.dataset as ds
    X = ds.dataset(path, format=ds.CsvFileFormat(
        # Under a title, skip the header too, and name the columns.
        read_options=csv.ReadOptions(encoding="cp1252", skip_rows=2, column_names=["a", "k", "y"]),
        parse_options=csv.ParseOptions(delimiter=";"),
        convert_options=csv.ConvertOptions(
            decimal_point=",", column_types={"a": "float64"}, strings_can_be_null=True)))"""

_NOT_UTF_8 = f"; the file is not in the UTF-8 encoding{READ_AS_DATASET}"
_RAGGED = re.compile(r"Expected (\d+) columns, got \d+: (.*)", re.DOTALL)
_UNCONVERTED = re.compile(r"In CSV column #(\d+)")


def encoding_advice(texts: Sequence[str]) -> str:
    """UTF-16 that is read as UTF-8 is full of zero bytes."""
    return _NOT_UTF_8 if any("\0" in text for text in texts) else ""


def advice_for(error: Exception, names: Sequence[str] = ()) -> str:
    """What to add to the error. `names` are the file's columns, if they are known."""
    message = str(error)
    if isinstance(error, UnicodeError) or "invalid UTF8" in message or "\0" in message:
        return _NOT_UTF_8
    if ragged := _RAGGED.search(message):
        cause = "a line has more or fewer fields than the first, as under a title row or in a note"
        if re.search("[;\t|]", ragged[2]):
            cause = "the file's separator is not a comma"
        return f"; {cause}{READ_AS_DATASET}"
    if "multiple columns named" in message:
        return f"; check for lines above the file's header, and for repeated names{READ_AS_DATASET}"
    if unconverted := _UNCONVERTED.search(message):
        at = int(unconverted[1])
        column = repr(names[at]) if at < len(names) else f"number {at}"
        return (
            f"; the type of column {column} was taken from the first rows and does not fit this "
            f"value, so give it in column_types, or list the value in null_values{READ_AS_DATASET}"
        )
    if "parquet" in message.lower() and "magic bytes" in message:
        return (
            "; a path is read as CSV only if its files end in .csv, so pass any other format as a "
            "pyarrow Dataset, and move other files out of the folder"
        )
    if "truncated" in message or "not in range" in message or "Unsupported cast" in message:
        return "; the files differ in their types, so open them with a schema= that fits all"
    return ""
