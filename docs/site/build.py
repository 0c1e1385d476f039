"""Builds the site in build/site/html. Any broken link or undocumented public name fails it.

The pages are the repository's Markdown. They are copied, with the README as the front page, and
joined by the reference and by the tables of contents that Sphinx needs. Those follow the README:
each of its tables of pages is a section of the site, named by the table's first heading.
"""

import re
import shutil
import sys
from pathlib import Path

import reference
from sphinx.cmd.build import build_main

ROOT = Path(__file__).resolve().parents[2]
SITE = ROOT / "build" / "site"
SOURCE = SITE / "source"
GALLERY = "examples/README.md"
LINK = re.compile(r"(?<=\]\()(?!https?:|#)([^)#]+)")
PAGE_TABLE = re.compile(r"(?m)^\| (.+) \| about \|\n(?:\|.*\n)+")


def place_of(file: Path) -> Path:
    """Where the site has a file of the repository, relative to `SOURCE`."""
    if file.is_relative_to(ROOT / "docs"):
        return file.relative_to(ROOT / "docs")
    if file.name == "__init__.py":
        return Path("rules", file.parent.name.lstrip("_") + ".md")
    names = {ROOT / "README.md": "index.md", ROOT / "CHANGELOG.md": "changelog.md"}
    suffix = ".zip" if file.is_dir() else ".txt" * (file.suffix in ("", ".md"))
    return Path(names.get(file, f"files/{file.name}{suffix}"))


def with_links_moved(page: Path) -> str:
    """The page's text. A figure or other file that it links to is copied, and a folder zipped."""

    def moved(link: re.Match[str]) -> str:
        file = (page.parent / link[0]).resolve()
        if not file.exists():
            sys.exit(f"{page.relative_to(ROOT)} links to {link[0]}, which does not exist")
        place = place_of(file)
        if file.is_dir():
            shutil.make_archive(str(SOURCE / place.with_suffix("")), "zip", file)
        elif place.suffix != ".md":
            (SOURCE / place).parent.mkdir(exist_ok=True)
            shutil.copy(file, SOURCE / place)
        return "../" * (len(place_of(page).parts) - 1) + place.as_posix()

    return LINK.sub(moved, page.read_text("utf-8"))


def toctree(pages: list[str], caption: str = "") -> str:
    options = ":hidden:\n" + f":caption: {caption}\n" * bool(caption)
    return "\n```{toctree}\n" + options + "\n".join(pages) + "\n```\n"


def reference_pages(front: str) -> dict[str, str]:
    """The front page also links to parts of the package, whose docstrings become pages of rules."""
    pages, groups = {}, {"Functions": {}, "Classes": {}}
    for link in LINK.findall((ROOT / "docs" / "api.md").read_text("utf-8")):
        if (file := (ROOT / "docs" / link).resolve()).suffix == ".py":
            pages[place_of(file).as_posix()] = reference.page_of_rules(file)
    rules = toctree(list(pages), "Rules")
    for name, item in reference.public_objects().items():
        pages[f"reference/{name}.md"] = reference.page(name, item)
        row = f"| `{name.rpartition('.')[2]}` | {reference.summary(item)} |\n"
        groups.setdefault(reference.group_of(name, item), {})[f"reference/{name}.md"] = row
    for title, rows in groups.items():
        front += f"\n## {title}\n\n| name | about |\n| --- | --- |\n{''.join(rows.values())}"
        front += toctree(list(rows), title)
    return pages | {"api.md": front + rules}


def gallery(pages: dict[str, str]) -> str:
    """The table of examples as cards, each with the first figure of its page."""
    text, cards = pages[GALLERY], []
    rows = re.findall(r"(?m)^\| (\[.+\]\(\.\./(.+)\)) \| (.+) \|$", text)
    for link, page, question in rows:
        figure = re.search(r"!\[.*\]\((?:\.\./)?(.+)\)", pages[page])
        picture = f"[![](../{figure[1]})](../{page})\n\n" if figure else ""
        cards.append(f":::{{container}} card-of-example\n{picture}**{link}**\n\n{question}\n:::\n")
    own = [f"/{page}" for _, page, _ in rows if page.startswith("examples/")]
    grid = f"::::{{container}} gallery\n{''.join(cards)}::::\n"
    return re.sub(r"(?m)(^\|.*\n)+", lambda _: grid, text) + toctree(own)


def sections(readme: str) -> dict[str, str]:
    found = {}
    for table in PAGE_TABLE.finditer(readme):
        contents = toctree(re.findall(r"(?m)^\| \[.+?\]\((.+?)\)", table[0]))
        found[f"{table[1]}.md"] = f"# {table[1].capitalize()}\n\n{table[0]}{contents}"
    return found


def write_sources() -> None:
    files = [ROOT / "README.md", ROOT / "CHANGELOG.md", *ROOT.glob("docs/**/*.md")]
    pages = {place_of(file).as_posix(): with_links_moved(file) for file in files}
    pages[GALLERY] = gallery(pages)
    first, *others = parts = sections(pages["index.md"])
    pages |= parts | reference_pages(pages["api.md"])
    pages["index.md"] += toctree([first, f"Examples <{GALLERY}>", "Reference <api.md>", *others])
    for name, text in pages.items():
        (SOURCE / name).parent.mkdir(exist_ok=True)
        (SOURCE / name).write_text(text, "utf-8")


if __name__ == "__main__":
    if missing := reference.undocumented():
        sys.exit("These public names are not documented:\n  " + "\n  ".join(missing))
    shutil.rmtree(SITE, ignore_errors=True)
    SOURCE.mkdir(parents=True)
    write_sources()
    options = ["--quiet", "--fail-on-warning", "--nitpicky", "--conf-dir", ROOT / "docs" / "site"]
    folders = ["--doctree-dir", SITE / "doctrees", SOURCE, SITE / "html"]
    sys.exit(build_main([*map(str, options + folders)]))
