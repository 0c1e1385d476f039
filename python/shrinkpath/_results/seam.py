"""The few things that a result needs from the code that is built on results.

They are looked up when they are called. This is the only place where the package reaches upward.
"""

from importlib import import_module
from typing import Any, Literal

_HOMES = {
    "save": "._files.states",
    "refit": "._fits",
    "lr_tests": "._fits",
    "least_deviance": "._fits",
    "to_sklearn": ".sklearn._wrapping",
}


def call(
    name: Literal["save", "refit", "lr_tests", "least_deviance", "to_sklearn"], *arguments: Any
) -> Any:
    return getattr(import_module(_HOMES[name], "shrinkpath"), name)(*arguments)
