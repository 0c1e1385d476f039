"""Finds terms and features by the names that people type."""

import re
from collections.abc import Callable, Sequence
from typing import Any

from .._frames.tables import as_key
from .._messages import suggestion
from .._types import Key
from .coding import Coding


def _squeezed(name: Key) -> str:
    text = re.sub(r"[\s`]", "", str(name)).replace("**", "^")
    return ":".join(sorted(re.sub(r"\b(as\.)?factor\(", "C(", text).split(":")))


def _without_c(name: Key) -> str:
    text = re.sub(r"\bC\(([^()]*)\)", r"\1", _squeezed(name))
    return _squeezed(re.sub(r"\brelevel\(([^(),]*),[^()]*\)", r"\1", text))


class Lookup:
    """A name is found as it is, or else if it is the only one that is alike but for spaces, the
    order within an interaction, ``C(...)`` and ``relevel(...)``."""

    def __init__(self, names: Sequence[Key]) -> None:
        self._names = names
        self._exact = {name: k for k, name in enumerate(names)}
        self._by_form: dict[Callable[[Key], str], dict[str, list[int]]] = {}

    def find(self, name: Any) -> int | None:
        key = as_key(name)
        if key in self._exact or not isinstance(key, str):
            return self._exact.get(key)
        for form in (_squeezed, _without_c):
            if form not in self._by_form:
                self._by_form[form] = {}
                for k, known in enumerate(self._names):
                    if isinstance(known, str):
                        self._by_form[form].setdefault(form(known), []).append(k)
            if len(found := self._by_form[form].get(form(key), [])) == 1:
                return found[0]
        return None


def features_named(coding: Coding, names: Sequence[Any]) -> list[list[int]]:
    """The places of the features of each term, or of each single feature."""
    terms, features = Lookup(coding.keys), Lookup(coding.feature_names)
    found = []
    for name in names:
        if (term := terms.find(name)) is not None:
            found.append((coding.owners == term).nonzero()[0].tolist())
        elif (feature := features.find(name)) is not None:
            found.append([feature])
        elif Lookup(getattr(coding, "absorbed", ())).find(name) is not None:
            raise ValueError(f"{name!r} is absorbed by the strata, so it has no coefficient")
        else:
            known = list(dict.fromkeys([*coding.keys, *coding.feature_names]))
            raise ValueError(
                f"the model has no term or feature {name!r}; {suggestion(name, known)}"
            )
    return found
