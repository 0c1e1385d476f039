"""The Python reference, as MyST pages that are made from the package's docstrings.

A docstring is Markdown with NumPy's sections, in which one entry may have several names. Every
name in the `__all__` of `MODULES` gets a page, and `undocumented` lists what a page would lack.
"""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import shrinkpath
import shrinkpath.sklearn

MODULES = (shrinkpath, shrinkpath.datasets, shrinkpath.sklearn)
_HEADING = re.compile(r"(?m)^(\w.*)\n-{3,}\n")


@dataclass
class Entry:
    """One item of a docstring's Parameters or Attributes."""

    names: list[str]
    kind: str
    text: str


def public_objects() -> dict[str, Any]:
    """The functions and classes, by their full names."""
    found = {f"{m.__name__}.{name}": getattr(m, name) for m in MODULES for name in m.__all__}
    return {name: item for name, item in found.items() if callable(item)}


def sections(doc: str | None) -> dict[str, str]:
    """The text under each heading. What precedes the first is under the empty one."""
    parts = _HEADING.split(inspect.cleandoc(doc or "") + "\n")
    return dict(zip(["", *parts[1::2]], (part.strip() for part in parts[::2]), strict=True))


def entries(section: str) -> list[Entry]:
    found = []
    for head, body in re.findall(r"(?m)^(\S.*)((?:\n(?: .*|$))*)", section):
        names, _, kind = head.partition(" : ")
        found.append(Entry(re.split(", | or ", names), kind, textwrap.dedent(body).strip()))
    return found


def _own_classes(kind: type) -> list[type]:
    """The class and its private bases, less those that the page of a public base covers."""
    covered = {base for public in _public_bases(kind) for base in public.__mro__}
    return [c for c in kind.__mro__ if c.__module__.startswith("shrinkpath") and c not in covered]


def _public_bases(kind: type) -> list[type]:
    return [base for base in kind.__mro__[1:] if base in public_objects().values()]


def _members(kind: type) -> dict[str, Any]:
    """Public methods and properties, less the `set_*_request` that scikit-learn adds."""
    names = {name for own in _own_classes(kind) for name in vars(own) if name[0] != "_"}
    found = {name: inspect.getattr_static(kind, name) for name in sorted(names)}
    return {
        name: getattr(kind, name)
        for name, member in found.items()
        if hasattr(member, "__get__") and not re.fullmatch(r"set_\w+_request", name)
    }


def methods(kind: type) -> dict[str, Any]:
    return {name: member for name, member in _members(kind).items() if callable(member)}


def attributes(kind: type) -> list[Entry]:
    """Those that the docstrings of the class and its bases describe, and then its properties."""
    listed = (
        e for c in _own_classes(kind) for e in entries(sections(c.__doc__).get("Attributes", ""))
    )
    properties = (
        Entry([name], "", inspect.getdoc(member) or "")
        for name, member in _members(kind).items()
        if not callable(member)
    )
    found: list[Entry] = []
    for entry in (*listed, *properties):
        if entry.text and not any(entry.names[0] in other.names for other in found):
            found.append(entry)
    return found


def _parameters(item: Any) -> list[inspect.Parameter]:
    if isinstance(item, type) and issubclass(item, Warning):
        return []
    parameters = inspect.signature(item).parameters.values()
    return [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]


def _undocumented_in(name: str, item: Any) -> Iterator[str]:
    parts = sections(item.__doc__ if isinstance(item, type) else inspect.getdoc(item))
    if not parts[""]:
        yield name
    for entry in entries(parts.get("Parameters", "")) + entries(parts.get("Attributes", "")):
        if not all(own.isidentifier() for own in entry.names):
            yield f"{name} has a sentence in place of a name: {entry.names[0]}"
    if isinstance(item, type):
        fields = {field for own in _own_classes(item) for field in inspect.get_annotations(own)}
        if hasattr(item, "get_params"):  # an estimator's attributes end in an underscore
            fields = {field for field in fields if field.endswith("_")}
        known = set(methods(item))
        for kind in (item, *_public_bases(item)):
            known |= {own for entry in attributes(kind) for own in entry.names}
        missing = (fields | _members(item).keys()) - known
        yield from (f"{name}.{own}" for own in sorted(missing) if own[0] != "_")
        for own, method in methods(item).items():
            yield from _undocumented_in(f"{name}.{own}", method)
    elif name in public_objects() and "Parameters" in parts:
        listed = {own for entry in entries(parts["Parameters"]) for own in entry.names}
        yield from (f"{name}({p.name})" for p in _parameters(item) if p.name not in listed)


def undocumented() -> list[str]:
    """The public names that have no description, or that their module does not export."""
    found = [own for pair in public_objects().items() for own in _undocumented_in(*pair)]
    for module in MODULES:
        names = (name for name, item in vars(module).items() if not isinstance(item, ModuleType))
        unlisted = (name for name in names if name[0] != "_" and name not in module.__all__)
        found += [f"{module.__name__}.{name}" for name in unlisted]
    return found


def _definitions(items: list[Entry], owner: str = "") -> str:
    """With an `owner`, each name is the target of links, by the role that `links.py` adds."""
    lines = []
    for entry in items:
        names = (f"{{field}}`{owner}.{name}`" if owner else f"**{name}**" for name in entry.names)
        kind = f" : *{entry.kind}*" if entry.kind else ""
        text = textwrap.indent(entry.text or "&nbsp;", "  ").lstrip()
        lines.append(f"{', '.join(names)}{kind}\n: {text}")
    return "\n\n".join(lines)


def _description(name: str, item: Any) -> str:
    parts = sections(item.__doc__ if isinstance(item, type) else inspect.getdoc(item))
    if "Parameters" in parts:
        parts["Parameters"] = _definitions(entries(parts["Parameters"]))
    if isinstance(item, type):
        for base in _public_bases(item)[:1]:
            parts[""] += f"\n\nIt also has the attributes and methods of `{base.__name__}`."
        parts["Attributes"] = _definitions(attributes(item), name)
    titled = ((title, text) for title, text in parts.items() if text)
    return "\n\n".join(f"```{{rubric}} {t}\n```\n\n" * bool(t) + text for t, text in titled)


def _directive(kind: str, name: str, item: Any) -> str:
    parameters = _parameters(item)
    signature = str(inspect.Signature(parameters)) if parameters or kind != "class" else ""
    return f":::{{py:{kind}}} {name}{signature}\n\n{_description(name, item)}\n:::\n"


def page(name: str, item: Any) -> str:
    module, _, own = name.rpartition(".")
    text = f"# {own}\n\n```{{py:currentmodule}} {module}\n```\n\n"
    if not isinstance(item, type):
        return text + _directive("function", own, item)
    found = (_directive("method", f"{own}.{key}", value) for key, value in methods(item).items())
    return text + "\n".join([_directive("class", own, item), *found])


def page_of_rules(file: Path) -> str:
    """A module's docstring, whose first line is the title."""
    doc = ast.get_docstring(ast.parse(file.read_text("utf-8"))) or ""
    title, _, text = _HEADING.sub(r"## \1\n\n", doc).partition("\n")
    return f"# {title.removesuffix('.')}\n{text}\n"


def summary(item: Any) -> str:
    """The first sentence of the docstring."""
    return re.split(r"(?<=\.)\s+(?=[A-Z`])", " ".join(sections(item.__doc__)[""].split()))[0]


def group_of(name: str, item: Any) -> str:
    if name.count(".") > 1:
        return name.rpartition(".")[0]
    return "Classes" if isinstance(item, type) else "Functions"
