"""Runs the code of the manual. A `text` block that follows a `python` block is what that prints.

Run this file to write those blocks, and the figures in docs/images, again.
"""

import contextlib
import io
import re
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

import matplotlib.pyplot as plt

ROOT = Path(__file__).parents[2]
ALL_PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/**/*.md"))]
PAGES = [page for page in ALL_PAGES if "```python" in page.read_text("utf-8")]
BLOCK = re.compile(r"(?s)```python\n(?P<code>.*?)```\n(?:\n```text\n(?P<shown>.*?)```\n)?")
NUMBER = re.compile(r"(-?\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?)")


def run(page):
    """Yields each block with what it prints, warnings included. Files go to the current folder."""
    names = {"__name__": "page"}
    for block in BLOCK.finditer(page.read_text("utf-8")):
        with contextlib.redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings():
            if block["shown"] is not None:
                warnings.filterwarnings("always", module="page")
                warnings.showwarning = lambda message, kind, *_: print(
                    f"{kind.__name__}: {message}"
                )
            exec(compile(block["code"], page.name, "exec"), names)
        plt.close("all")
        yield block, printed.getvalue()


def reads_alike(shown, printed):
    """Another processor may round the last digit of a number the other way."""
    a, b = (NUMBER.split(" ".join(text.split())) for text in (shown, printed))

    def is_close(first, second):
        digits, _, power = first.replace(",", "").partition("e")
        last = 10.0 ** (int(power or 0) - len(digits.partition(".")[2]))
        difference = abs(float(first.replace(",", "")) - float(second.replace(",", "")))
        return difference <= 1.01 * last * ("." in first)

    return a[::2] == b[::2] and all(map(is_close, a[1::2], b[1::2]))


def refresh(page):
    text = page.read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for block, printed in reversed(list(run(page))):
            if block["shown"] is not None:
                text = text[: block.start("shown")] + printed + text[block.end("shown") :]
        for figure in Path().glob("*.png"):
            shutil.copy(figure, ROOT / "docs" / "images")
    page.write_text(text, "utf-8", newline="\n")


if __name__ == "__main__":
    for page in PAGES:
        if page.stem in sys.argv[1:] or not sys.argv[1:]:
            refresh(page)
