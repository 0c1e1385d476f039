"""Text as each format must be given it, so that it is shown and never run or typeset."""

import re

_LATEX = str.maketrans(
    {mark: "\\" + mark for mark in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    # At the start of a row, these would belong to the line break before it.
    | {"[": "{[}", "*": "{*}"}
)
#: A spreadsheet that opens a CSV file computes such a cell, unless it is a number or an estimate.
_FORMULA = re.compile(r"\s*[=+@-]")
_NUMBERS = re.compile(
    r"(?P<number>-?(?:[\d.,]+(?:e[-+]\d+)?|inf))(?: \([-+\d.,einf]+ to [-+\d.,einf]+\))?"
)
#: A < before a digit, as in a p-value, begins no tag.
_MARKDOWN = re.compile(r"[\\`*_\[\]|&$~]|<(?!\d)")
_TYPST = re.compile(r"[\\`*_\[\]#$~<@/]|^[-+=](?=\s)")


def for_csv(text: str) -> str:
    return "'" + text if _FORMULA.match(text) and not _NUMBERS.fullmatch(text) else text


def for_latex(text: str) -> str:
    return text.translate(_LATEX)


def for_markdown(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", text)


def for_typst(text: str) -> str:
    return _TYPST.sub(r"\\\g<0>", text)
