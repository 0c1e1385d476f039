"""Records: classes whose annotations are all that it takes to copy, save and check their fields.

``se: Annotated[Floats, Shape("coef")]`` is copied from the core's field ``se``, and is saved under
that name. On loading it must be an array of floats, as long as every other one along "coef". A
leading underscore hides a field from users, and is no part of its name in the core or in a file.
"""

import functools
import inspect
from collections.abc import Mapping
from dataclasses import dataclass, fields
from types import NoneType, UnionType
from typing import (
    Annotated,
    Any,
    Literal,
    Self,
    TypeAlias,
    Union,
    dataclass_transform,
    get_args,
    get_origin,
)

import numpy as np
from numpy.typing import NDArray

from ._types import Fields, Floats, Ints, Mask

#: The length of each named axis, as far as it is known.
Sizes: TypeAlias = dict[str, int]

#: In `Annotated`, it marks a field that has a value per row of the data. That is loaded as None.
UNSAVED = "unsaved"
_DTYPES: dict[Any, str] = {
    Floats: "float64",
    Ints: "int64",
    NDArray[np.int32]: "int32",
    Mask: "bool",
}


class Shape:
    """The axes of an array or a list, as in "coef, 2", "coef+1" or, for either of two, "point | 0".

    An axis is a number or a name. On an integer, it says that this is the length of that axis.
    """

    def __init__(self, text: str) -> None:
        self.choices = [choice.replace(",", " ").split() for choice in text.split("|")]

    def admits(self, shape: tuple[int, ...], sizes: Sizes) -> bool:
        """The first field that has a named axis enters its length in `sizes`."""
        for axes in (axes for axes in self.choices if len(axes) == len(shape)):
            known = dict(sizes)
            for axis, length in zip(axes, shape, strict=True):
                name, _, more = axis.partition("+")
                own = length - int(more or 0)
                if own < 0 or own != (int(name) if name.isdigit() else known.setdefault(name, own)):
                    break
            else:
                sizes.update(known)
                return True
        return False

    def cut(self, array: Any, kept: Mapping[str, Ints]) -> Any:
        """Only the `kept` places along the axes that those name."""
        for k, axis in enumerate(self.choices[0]):
            array = array.take(kept[axis], k) if axis in kept and array.shape[k] else array
        return array


PerCoefficient: TypeAlias = Annotated[Floats, Shape("coef")]
PerPoint: TypeAlias = Annotated[Floats, Shape("point")]


class _Field:
    def __init__(self, attribute: str, annotation: Any) -> None:
        is_annotated = get_origin(annotation) is Annotated
        kind, *notes = get_args(annotation) if is_annotated else [annotation]
        self.attribute, self.name = attribute, attribute.lstrip("_")
        self.shape = next((note for note in notes if isinstance(note, Shape)), None)
        self.is_saved, self.is_optional = UNSAVED not in notes, NoneType in get_args(kind)
        self.kind = get_args(kind)[0] if self.is_optional else kind

    def copied(self, value: Any, kept: Mapping[str, Ints]) -> Any:
        if isinstance(value, dict):
            return self.kind._of(value, kept)
        if self.is_optional and isinstance(value, np.ndarray) and not value.size:
            return None
        return self.shape.cut(value, kept) if self.shape and kept else value

    def read(self, saved: Any, sizes: Sizes) -> Any:
        if saved is None and self.is_optional:
            return None
        try:
            value = _read(self.kind, saved, sizes)
        except (TypeError, ValueError) as error:
            raise ValueError(f"{self.name}: {error}") from error
        if self.shape:
            size = value if isinstance(value, int) else len(value)
            if not self.shape.admits(getattr(value, "shape", (size,)), sizes):
                raise ValueError(f"{self.name} has the wrong shape")
        return value


def _read(kind: Any, saved: Any, sizes: Sizes) -> Any:
    """What a file holds, as a value of this type."""
    origin, parts = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return _Field("an entry", kind).read(saved, sizes)
    if kind in _DTYPES:
        if isinstance(saved, np.ndarray) and saved.dtype.name == _DTYPES[kind]:
            return saved
    elif origin in (list, tuple) and isinstance(saved, list):
        kinds = [parts[0]] * len(saved) if origin is list or parts[-1] is ... else parts
        return origin(_read(*pair, sizes) for pair in zip(kinds, saved, strict=True))
    elif origin is Literal and saved in parts:
        return saved
    elif origin in (None, Union, UnionType):
        if hasattr(kind, "_from_state"):
            return kind._from_state(saved, sizes)
        if hasattr(kind, "from_state"):
            return kind.from_state(saved, sizes["coef"])
        if isinstance(saved, kind) or (kind is float and type(saved) is int):
            return float(saved) if kind is float else saved
    raise ValueError("it has the wrong type, or an unknown value")


@functools.cache
def _fields_of(record: type) -> list[_Field]:
    """A class with a `from_state` of its own comes last, since that needs the number of "coef"."""
    found = [_Field(field.name, field.type) for field in fields(record)]
    return sorted(found, key=lambda field: hasattr(field.kind, "from_state"))


class _Hidden(type):
    """Keeps private fields out of `help`. The package makes records, so their constructors too."""

    def __dir__(cls) -> list[str]:
        return [name for name in super().__dir__() if not name.startswith("_")]

    @property
    def __signature__(cls) -> inspect.Signature:
        return inspect.Signature()


@dataclass_transform(frozen_default=True, eq_default=False, kw_only_default=True)
class Record(metaclass=_Hidden):
    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        dataclass(frozen=True, repr=False, eq=False, kw_only=True)(cls)

    @classmethod
    def _of(cls, found: Fields, kept: Mapping[str, Ints] = {}, /, **own: Any) -> Self:
        """Each field that is not among `own` is the core's, with only the `kept` part of an axis.

        An empty array of the core's is None in a field that may be None.
        """
        for field in _fields_of(cls):
            if field.attribute not in own and field.name in found:
                own[field.attribute] = field.copied(found[field.name], kept)
        return cls(**own)

    def _to_state(self) -> Fields:
        state = {}
        for field in _fields_of(type(self)):
            value: Any = getattr(self, field.attribute) if field.is_saved else None
            if isinstance(value, Record):
                value = value._to_state()
            state[field.name] = value.to_state() if hasattr(value, "to_state") else value
        return state

    @classmethod
    def _from_state(cls, state: Mapping[str, Any], sizes: Sizes) -> Self:
        values = {
            field.attribute: field.read(state[field.name], sizes) if field.is_saved else None
            for field in _fields_of(cls)
        }
        record = cls(**values)
        if not record._is_consistent():
            raise ValueError("its parts do not fit together")
        return record

    def _is_consistent(self) -> bool:
        """What a loaded record must meet beyond the types and shapes of its fields."""
        return True
