"""A Sphinx extension that makes a link to the reference of any public name in backticks."""

import re
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util.docutils import SphinxRole
from sphinx.util.nodes import make_refnode

#: What the manual's examples call their results, as in `fit.marginal`.
_VARIABLES = {"sp": "", "fit": "Fit.", "cv": "CrossValidation.", "path": "Path."}


class Field(SphinxRole):
    """An attribute's name in a list of them, as an object that links and searches can find."""

    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        name = f"{self.env.ref_context['py:module']}.{self.text}"
        node = nodes.strong(text=name.rpartition(".")[2], ids=[name])
        self.env.domains["py"].note_object(name, "attribute", name, location=node)
        return [node], []


class LinkNames(SphinxPostTransform):
    default_priority = 20

    def run(self, **_: Any) -> None:
        objects = self.env.domains["py"].objects
        for node in list(self.document.findall(nodes.literal)):
            found = re.fullmatch(r"([\w.]+)(\(.*\))?", node.astext())
            if not found or isinstance(node.parent, nodes.reference | nodes.title):
                continue
            target = next(
                (objects[n] for n in self._meanings(found[1], node) if n in objects), None
            )
            if target and (target.docname != self.env.docname or target.objtype == "method"):
                link = make_refnode(
                    self.env._app.builder, self.env.docname, *target[:2], node.deepcopy()
                )
                node.replace_self(link)

    def _meanings(self, name: str, node: nodes.Node) -> list[str]:
        """In a class's page, a bare name may be one of its members."""
        first, dot, rest = name.removeprefix("shrinkpath.").partition(".")
        name = _VARIABLES[first] + rest if dot and first in _VARIABLES else first + dot + rest
        homes = ["shrinkpath", "shrinkpath.sklearn", "shrinkpath.datasets"]
        while node is not None and not isinstance(node, addnodes.desc):
            node = node.parent
        if node is not None:
            homes.insert(0, self.env.docname.removeprefix("reference/"))
        return [f"{home}.{name}" for home in homes]


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_role("field", Field())
    app.add_post_transform(LinkNames)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
