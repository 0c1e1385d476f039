"""Fails unless the C++ example's output, on standard input, has the numbers of the release."""

import re
import sys
from pathlib import Path

RECORDED = Path(__file__).parents[1] / "tests" / "data" / "released" / "82e6a0c-tour.txt"
#: The example prints six digits.
TOLERANCE = 2e-5


def numbers_in(text: str) -> list[float]:
    return list(map(float, re.findall(r" (-?\d[\d.e-]*)", "\n".join(text.splitlines()[:4]))))


printed = sys.stdin.read()
print(printed, end="")
pairs = zip(numbers_in(printed), numbers_in(RECORDED.read_text()), strict=True)
if not all(abs(now - was) <= TOLERANCE for now, was in pairs):
    sys.exit(f"these are not the numbers of {RECORDED.name}")
