"""The container of a saved result: an npz archive of arrays, and a JSON header that ties them."""

import io
import json
import math
import os
import secrets
import shutil
import zipfile
from collections.abc import Callable
from typing import Any, BinaryIO

import numpy as np

from .. import _core
from .._types import Array

FORMAT_VERSION = 2


class _NewerFormatError(ValueError):
    pass


def write_archive(file: str | os.PathLike[str], state: dict[str, Any]) -> None:
    arrays: dict[str, Any] = {}

    def refer(array: Array) -> dict[str, str]:
        name = f"array_{len(arrays)}"
        arrays[name] = array
        return {"$array": name}

    header = {"format": "shrinkpath", "format_version": FORMAT_VERSION, "written_by": _core.version}
    encoded = json.dumps(header | {"content": state}, default=refer).encode()
    target = os.path.realpath(file)
    if not os.path.isdir(os.path.dirname(target)):
        raise FileNotFoundError(f"cannot save {os.fspath(file)!r}: its folder does not exist")
    # The old file stays whole until the new one is on the disk.
    temporary = os.path.join(os.path.dirname(target), f".shrinkpath-{secrets.token_hex(8)}.tmp")
    try:
        with open(temporary, "xb") as stream:
            np.savez(stream, header=np.frombuffer(encoded, dtype=np.uint8), **arrays)
            stream.flush()
            os.fsync(stream.fileno())
        if os.path.isfile(target):
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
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


def _read_content(stream: BinaryIO) -> Any:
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

        return json.loads(encoded, object_hook=resolve)["content"]


def read_archive(file: str | os.PathLike[str], build: Callable[[Any], Any]) -> Any:
    """`build` makes the result of the content, and may raise anything if that is not as saved."""
    name = os.fspath(file)
    with open(name, "rb") as stream:
        try:
            return build(_read_content(stream))
        except _NewerFormatError as error:
            raise ValueError(
                f"{name!r} has format version {error}, newer than the {FORMAT_VERSION} that "
                f"shrinkpath {_core.version} reads; upgrade shrinkpath"
            ) from None
        except Exception as error:
            raise ValueError(
                f"{name!r} is not a file saved by shrinkpath, or is damaged or cut short ({error})"
            ) from error
