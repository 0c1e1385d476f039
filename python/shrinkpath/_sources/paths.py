"""A path that is given as X: its files in order, and their format, which their names tell."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._messages import optional_import

_CSV_SUFFIXES = {".csv", ".tsv", ".txt"}
#: The reader of pandas, its options, the extra that it needs, and the module that this installs.
_FOR_PANDAS: dict[str, tuple[str, dict[str, Any], str, str]] = {
    ".dta": ("read_stata", {}, "pandas", "pandas"),
    ".sas7bdat": ("read_sas", {"encoding": "infer"}, "pandas", "pandas"),
    ".sav": ("read_spss", {}, "spss", "pyreadstat"),
    # Each cell keeps its own type, so that codes such as "250.10" stay text.
    ".xlsx": ("read_excel", {"dtype": object}, "excel", "openpyxl"),
}


def natural_order(name: object) -> list[Any]:
    """A sort key under which part.2 comes before part.10."""
    parts = re.split(r"([0-9]+)", str(name))
    return [int(part) if k % 2 else part for k, part in enumerate(parts)]


@dataclass(frozen=True)
class DataPath:
    root: Path
    files: list[Path]

    @staticmethod
    def of(given: str | os.PathLike[str]) -> "DataPath":
        """Hidden files, and markers such as _SUCCESS, are no data."""
        root = Path(given).expanduser()
        if not root.exists():
            raise ValueError(f"file {str(root)!r}: there is no such file")
        found = [
            file
            for file in (root.rglob("*") if root.is_dir() else [root])
            if not file.is_dir()
            and not any(part.startswith((".", "_")) for part in file.relative_to(root).parts)
        ]
        if not found:
            raise ValueError(f"folder {str(root)!r}: it holds no data")
        return DataPath(root, sorted(found, key=natural_order))

    @property
    def is_csv(self) -> bool:
        return not _CSV_SUFFIXES.isdisjoint(x.lower() for x in self.files[0].suffixes[-2:])

    @property
    def is_for_pandas(self) -> bool:
        return self.files == [self.root] and self.root.suffix.lower() in _FOR_PANDAS

    def read_by_pandas(self) -> Any:
        """Rows and nameless columns that are wholly empty are no data."""
        reader, options, extra, module = _FOR_PANDAS[self.root.suffix.lower()]
        pandas, _ = (
            optional_import(x, f"reading {self.root.name!r}", extra) for x in ("pandas", module)
        )
        try:
            frame = getattr(pandas, reader)(self.root, **options).dropna(how="all")
        except (OSError, MemoryError):
            raise
        except Exception as error:  # each format has errors of its own
            raise ValueError(f"file {str(self.root)!r} cannot be read: {error}") from error
        nameless = [name for name in frame if str(name).startswith("Unnamed: ")]
        frame = frame.drop(columns=[name for name in nameless if frame[name].isna().all()])
        return frame.reset_index(drop=True)
