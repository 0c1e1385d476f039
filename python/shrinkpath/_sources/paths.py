"""A path that is given as X: its files in order, and their format, which their names tell."""

import os
import re
import stat
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote


def natural_order(name: object) -> list[int | str]:
    """A sort key under which part.2 comes before part.10."""
    parts = re.split(r"([0-9]+)", str(name))
    return [int(part) if k % 2 else part for k, part in enumerate(parts)]


def format_of(file: Path) -> str:
    """Its suffix, but for a compression that pyarrow undoes."""
    return Path(re.sub(r"\.(gz|bz2|zst|lz4)$", "", file.name)).suffix.lower()


def _is_hidden(file: Path) -> bool:
    """By its name, or by the mark that Windows and macOS put on files such as Thumbs.db."""
    if file.name.startswith((".", "_")):
        return True
    status = file.lstat()
    on_windows = getattr(status, "st_file_attributes", 0) & stat.FILE_ATTRIBUTE_HIDDEN
    return bool(on_windows or getattr(status, "st_flags", 0) & stat.UF_HIDDEN)


def _files_under(folder: Path) -> Iterator[Path]:
    for file in folder.iterdir():
        if _is_hidden(file):
            continue
        if not file.is_dir():
            yield file
        elif not file.is_symlink():
            yield from _files_under(file)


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
        found = list(_files_under(root)) if root.is_dir() else [root]
        if not found:
            raise ValueError(f"folder {str(root)!r}: it holds no data")
        # A backslash sorts elsewhere than a slash, which would give Windows another order.
        return DataPath(root, sorted(found, key=lambda file: natural_order(file.as_posix())))

    def keys_of(self, file: Path, held: Collection[str] = ()) -> dict[str, str | None]:
        """What the folders named ``key=value`` say of a file's rows, beside the columns `held`."""
        import pyarrow as pa
        import pyarrow.dataset as ds

        below = file.relative_to(self.root)
        keys = [unquote(part.split("=")[0]) for part in below.parts[:-1] if "=" in part]
        hive = ds.HivePartitioning(pa.schema(dict.fromkeys(keys, pa.string())))
        values = ds.get_partition_keys(hive.parse(below.as_posix()))
        return {key: values[key] for key in keys if key not in held}
