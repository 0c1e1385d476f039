"""The container of a saved result: an npz archive of arrays, and a JSON header that ties them."""

import io
import json
import math
import os
import secrets
import stat
import zipfile
from collections.abc import Callable
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from .. import _core
from .._types import Array

FORMAT_VERSION = 4


class _NewerFormatError(ValueError):
    pass


def _status_of_old_file(target: str, name: str) -> os.stat_result | None:
    """Renaming would replace anything at all, so what may not be written is refused here."""
    if not os.path.isdir(os.path.dirname(target)):
        raise FileNotFoundError(f"cannot save {name!r}: its folder does not exist")
    if not os.path.exists(name):
        return None
    status = os.stat(name)
    if stat.S_ISDIR(status.st_mode):
        raise IsADirectoryError(f"cannot save {name!r}: it is a folder")
    if not stat.S_ISREG(status.st_mode):
        raise OSError(f"cannot save {name!r}: it is a pipe or a device, and not a file")
    if not (status.st_mode & 0o222 and os.access(name, os.W_OK)):
        raise PermissionError(f"cannot save {name!r}: it is read-only")
    return status


def _take_over_access(file: str, old: os.stat_result) -> None:
    mode = stat.S_IMODE(old.st_mode)
    if os.stat(file).st_gid != old.st_gid:
        try:
            os.chown(file, -1, old.st_gid)
        except PermissionError:
            mode &= ~stat.S_IRWXG  # they were the rights of another group
    # On Windows chmod writes all attributes, and Wine's say that a name with a dot is hidden.
    if mode != stat.S_IMODE(os.stat(file).st_mode):
        os.chmod(file, mode)


def write_archive(file: str | os.PathLike[str], state: dict[str, Any]) -> None:
    arrays: dict[str, Any] = {}

    def refer(array: Array) -> dict[str, str]:
        name = f"array_{len(arrays)}"
        arrays[name] = array
        return {"$array": name}

    header = {"format": "shrinkpath", "format_version": FORMAT_VERSION, "written_by": _core.version}
    encoded = json.dumps(header | {"content": state}, default=refer).encode()
    target = os.path.realpath(file)
    old = _status_of_old_file(target, os.fspath(file))
    # The old file stays whole until the new one is on the disk.
    temporary = os.path.join(os.path.dirname(target), f".shrinkpath-{secrets.token_hex(8)}.tmp")
    try:
        with open(temporary, "xb", opener=partial(os.open, mode=0o600 if old else 0o666)) as stream:
            np.savez(stream, header=np.frombuffer(encoded, dtype=np.uint8), **arrays)
            stream.flush()
            os.fsync(stream.fileno())
        if old:
            _take_over_access(temporary, old)
        try:
            os.replace(temporary, target)
        except PermissionError as error:  # Windows replaces no file that is open
            raise PermissionError(
                f"cannot save {os.fspath(file)!r}: a program has it open, or it is another "
                "user's; close it, or choose another name"
            ) from error
    finally:
        if os.path.exists(temporary):
            os.remove(temporary)


def _read_array(archive: zipfile.ZipFile, name: str) -> Array:
    """Unlike `numpy.load`, this allocates no more than the entry holds, whatever it claims."""
    data = archive.read(f"{name}.npy")
    stream = io.BytesIO(data)
    if np.lib.format.read_magic(stream) != (1, 0):
        raise ValueError("an array has an unknown form")
    shape, fortran, dtype = np.lib.format.read_array_header_1_0(stream)
    if (
        dtype.str[1:] not in ("f8", "i8", "i4", "b1", "u1")
        or math.prod(shape) * dtype.itemsize != len(data) - stream.tell()
    ):
        raise ValueError("an array has the wrong type or size")
    values = np.frombuffer(data, dtype, offset=stream.tell())
    return values.reshape(shape, order="F" if fortran else "C").astype(dtype.newbyteorder("="))


def _read_content(stream: BinaryIO) -> tuple[Any, int]:
    with zipfile.ZipFile(stream) as archive:
        entries = archive.infolist()
        packed = any(entry.compress_type != zipfile.ZIP_STORED for entry in entries)
        claimed = sum(max(entry.file_size, entry.compress_size) for entry in entries)
        if packed or claimed > os.fstat(stream.fileno()).st_size:
            raise ValueError("its entries are compressed, or larger than the file")
        encoded = _read_array(archive, "header").tobytes()
        header = json.loads(encoded)
        if header["format"] != "shrinkpath" or header["format_version"] < 1:
            raise ValueError("its header is foreign")
        if header["format_version"] > FORMAT_VERSION:
            raise _NewerFormatError(header["format_version"])
        unread = {entry.filename.removesuffix(".npy") for entry in entries}

        def resolve(item: dict[str, Any]) -> Any:
            if "$array" not in item:
                return item
            unread.remove(item["$array"])  # each once, or a small file could fill the memory
            return _read_array(archive, item["$array"])

        return json.loads(encoded, object_hook=resolve)["content"], header["format_version"]


def read_archive(file: str | os.PathLike[str], build: Callable[[Any, int], Any]) -> Any:
    """`build` takes the content and its version, and may raise anything if that is not as saved."""
    name = os.fspath(file)
    with open(name, "rb") as stream:
        try:
            return build(*_read_content(stream))
        except _NewerFormatError as error:
            raise ValueError(
                f"{name!r} has format version {error}, newer than the {FORMAT_VERSION} that "
                f"shrinkpath {_core.version} reads; upgrade shrinkpath"
            ) from None
        except Exception as error:
            raise ValueError(
                f"{name!r} is not a file saved by shrinkpath, or is damaged or cut short ({error})"
            ) from error
