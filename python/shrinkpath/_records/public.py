"""Keeps the private fields of results out of their help."""

import inspect


class Public(type):
    """The metaclass of results. The package makes them, so their constructors are private too."""

    def __dir__(cls) -> list[str]:
        return [name for name in super().__dir__() if not name.startswith("_")]

    @property
    def __signature__(cls) -> inspect.Signature:
        return inspect.Signature()
