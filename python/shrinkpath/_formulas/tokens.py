"""The words of a formula. Anything that is none of them is refused before it is parsed."""

import re
from collections.abc import Sequence
from typing import NamedTuple

_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    |(?P<name>\.?[^\W\d][\w.]*)|(?P<quoted>`[^`]+`)|(?P<text>"[^"]*"|'[^']*')
    |(?P<operator>\*\*|[<>=!]=|%in%|%/%|%%|//|[-+*/^:~|&!(),\[\]<>=%.]))""",
    re.VERBOSE,
)
_SPACED = {"+", "-", "*", "<", ">", "<=", ">=", "==", "!=", "%%", "%/%", "%in%", "&", "|"}


class Token(NamedTuple):
    #: "number", "name", "quoted" (a name in backticks), "text" or "operator".
    kind: str
    text: str

    @property
    def column(self) -> str | None:
        return {"name": self.text, "quoted": self.text[1:-1]}.get(self.kind)


def tokenise(text: str) -> list[Token]:
    tokens: list[Token] = []
    at, end = 0, len(text.rstrip())
    while at < end:
        found = _TOKEN.match(text, at)
        if found is None or found.lastgroup is None:
            raise ValueError(
                f"a formula cannot hold {text[at:].lstrip()[0]!r}, as {text!r:.200} does; put an "
                "unusual column name in `backticks`, and add a column for anything else"
            )
        if tokens and text.startswith("::", at):
            raise ValueError(f"a formula has no packages, so remove '{tokens[-1].text:.50}::'")
        tokens.append(Token(found.lastgroup, found.group(found.lastgroup)))
        at = found.end()
    return tokens


def spelt(tokens: Sequence[Token]) -> str:
    """With the usual spaces, so that a term has one name however it was typed."""
    parts = []
    for before, token in zip([Token("operator", "("), *tokens], tokens, strict=False):
        follows_value = before.kind != "operator" or before.text in (")", "]")
        if follows_value and token.text in _SPACED:
            parts.append(f" {token.text} ")
        else:
            parts.append(" " * (follows_value and token.kind != "operator") + token.text)
            parts.append(" " * (token.text == ","))
    return "".join(parts)
