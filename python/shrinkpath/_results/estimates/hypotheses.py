"""The results of tests that some coefficients are 0."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from ..._coding.lookup import Lookup
from ..._display import text
from ..._types import Fields, Key


@dataclass(frozen=True, repr=False)
class Test:
    """A test that some coefficients are all 0.

    Attributes
    ----------
    statistic, df, p_value
        Chi-squared or, where the dispersion is estimated, F. Both numbers are NaN if no
        coefficient could be tested, as in Wald's test of one that separates.
    df_residual
        For F; otherwise None.
    is_wald
        Whether it is Wald's test, which `lr_test` gives too once the data have chosen a sandwich.
    why_nan
        The reason if there is no p-value; otherwise empty.
    """

    __test__: ClassVar[bool] = False  # pytest would take it for a class of tests

    statistic: float
    df: int
    p_value: float
    df_residual: float | None = None
    is_wald: bool = field(default=False, compare=False)
    why_nan: str = field(default="", compare=False)

    @staticmethod
    def _of(found: Fields) -> "Test":
        return Test(**found | {"df_residual": None} if math.isinf(found["df_residual"]) else found)

    def __repr__(self) -> str:
        described = text.describe_test(self.statistic, self.df, self.p_value, self.df_residual)
        kind = "Wald " * self.is_wald + "chi-squared = " * (self.df_residual is None)
        why = f", since {self.why_nan}" * bool(self.why_nan)
        return f"<Test: {kind}{described}{why}>"


class Anova(Mapping[Key, Test], text.ShownAsSummary):
    """A test for each of some terms, by term."""

    def __init__(
        self,
        tests: Mapping[Key, Test],
        method: str,
        subject: str = "of each term, given all the others",
    ) -> None:
        self._tests, self._method, self._subject = dict(tests), method, subject

    def __getitem__(self, term: Key) -> Test:
        terms = list(self._tests)
        if (place := Lookup(terms).find(term)) is None:
            raise KeyError(term)
        return self._tests[terms[place]]

    def __iter__(self) -> Iterator[Key]:
        return iter(self._tests)

    def __len__(self) -> int:
        return len(self._tests)

    def _table(self) -> dict[str, Any]:
        tests = self._tests.values()
        return {"term": list(map(str, self._tests))} | {
            name: [getattr(test, name) for test in tests] for name in ("statistic", "df", "p_value")
        }

    def summary(self) -> str:
        """A row per term."""
        table, df = self._table(), [test.df_residual for test in self._tests.values()]
        if len(set(df)) > 1:
            kind, table = "F", table | {"df_residual": df}
        else:
            kind = (
                "chi-squared"
                if not df or df[0] is None
                else f"F, with {text.format_df(df[0])} residual df"
            )
        head = f"{self._method} tests {self._subject} ({kind})"
        untested: dict[str, list[Key]] = {}
        for term, test in self._tests.items():
            if test.why_nan:
                untested.setdefault(test.why_nan, []).append(term)
        notes = [f"No test of {text.names_of(terms)}: {why}." for why, terms in untested.items()]
        return text.Summary.of(
            head, table | {"p_value": list(map(text.format_p, table["p_value"]))}, "\n".join(notes)
        )

    def to_frame(self, backend: str = "pandas") -> Any:
        """A row per term, in "pandas", "polars" or "pyarrow"."""
        return text.to_frame(self._table(), backend)

    def __repr__(self) -> str:
        return str(self.summary())
