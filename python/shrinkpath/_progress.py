"""The progress bar."""

import sys
import time
from typing import Any, Self


def _is_interactive() -> bool:
    return "ipykernel" in sys.modules or bool(getattr(sys.stderr, "isatty", bool)())


class Progress:
    """One bar for the stages of a call. By default it appears after a second, if someone looks."""

    def __init__(self, wanted: bool | None) -> None:
        self.enabled = _is_interactive() if wanted is None else wanted
        self._due = time.monotonic() + (1 if wanted is None else 0)
        self._bar: Any = None
        self._stage: tuple[str, str] | None = None

    def __call__(self, unit: str, done: int, total: int | None, title: str = "") -> None:
        if not self.enabled or (total == 0 and unit != "steps") or time.monotonic() < self._due:
            return
        if self._stage != (unit, title) or done < self._bar.n:
            self._start(unit, done, total, title)
        self._bar.update(done - self._bar.n)

    def _start(self, unit: str, done: int, total: int | None, title: str) -> None:
        # The plain bar works in notebooks too, and needs no widgets there.
        from tqdm import tqdm

        self.close()
        self._stage = (unit, title)
        self._bar = tqdm(
            desc=title or "shrinkpath",
            total=total or None,
            initial=done,
            unit=f" {unit}",
            unit_scale=unit == "rows",
            leave=False,
        )

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
