"""A Sphinx extension that lets the chapters be plain Markdown, which JupyterLab also renders."""

import os
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

from book.tools.site import EXECUTED_VARIABLE

_REFERENCES = "book/references"
_UNNUMBERED = "Figure."


def use_executed_chapter(app: Sphinx, docname: str, source: list[str]) -> None:
    """Read a freshly executed chapter if there is one, so that a build changes no source file."""
    folder = os.environ.get(EXECUTED_VARIABLE)
    if folder and docname.startswith("notebooks/"):
        executed = Path(folder) / f"{Path(docname).name}.ipynb"
        if executed.exists():
            source[0] = executed.read_text(encoding="utf-8")


def describe_figures(app: Sphinx, doctree: nodes.document) -> None:
    """Give each figure the plain text of its output as alternative text, and mark its caption."""
    for bundle in doctree.findall(nodes.container):
        if bundle.get("nb_element") != "mime_bundle":
            continue
        forms = {form["mime_type"]: form for form in bundle.findall() if _is_form(form)}
        text = forms["text/plain"].astext() if "text/plain" in forms else ""
        if "image/png" in forms:
            for image in forms["image/png"].findall(nodes.image):
                image["alt"] = text
        elif "text/markdown" in forms:
            style = "figure-caption" if text.startswith(f"**{_UNNUMBERED}**") else "computed-prose"
            for paragraph in forms["text/markdown"].findall(nodes.paragraph):
                paragraph["classes"].append(style)


def number_figures(app: Sphinx, doctree: nodes.document) -> None:
    """Number a page's figures from 1, in their captions, and give each an anchor: ``#figure-1``."""
    captions = doctree.findall(
        lambda node: (
            (isinstance(node, nodes.paragraph) and "figure-caption" in node["classes"])
            or (isinstance(node, nodes.caption) and isinstance(node.parent, nodes.figure))
        )
    )
    number = 0
    for caption in list(captions):
        if isinstance(caption, nodes.caption):
            caption[:0] = [nodes.strong(text=_UNNUMBERED), nodes.Text(" ")]
        label = caption.next_node(nodes.strong)
        if label is not None and label.astext() == _UNNUMBERED:
            number += 1
            label[:] = [nodes.Text(f"Figure {number}.")]
            label["ids"].append(f"figure-{number}")


def keep_equation_tags(app: Sphinx, doctree: nodes.document) -> None:
    r"""Stop Sphinx wrapping an equation of several lines in ``split``, which forbids ``\tag``."""
    for equation in doctree.findall(nodes.math_block):
        if r"\tag" in equation.astext() and not equation["nowrap"]:
            equation[:] = [nodes.Text(rf"\[{equation.astext()}\]")]
            equation["nowrap"] = True


def _is_form(node: nodes.Node) -> bool:
    return isinstance(node, nodes.container) and "mime_type" in node


def link_citations(app: Sphinx, env: BuildEnvironment) -> None:
    """Make ``references.md#key`` a link to the bibliography's entry with that key."""
    if _REFERENCES in env.all_docs:
        anchors = env.metadata[_REFERENCES].setdefault("myst_slugs", {})
        for citation in env.get_domain("cite").data["citations"]:
            anchors[citation.key] = (0, citation.citation_id, citation.key)


def keep_summaries_whole(
    app: Sphinx, what: str, name: str, obj: object, options: object, lines: list[str]
) -> None:
    """Give a property an empty type, or napoleon would take it from before the first colon."""
    if what == "property" and lines:
        lines[0] = f": {lines[0]}"


def drop_thebe(app: Sphinx, page: str, template: str, context: dict, doctree: object) -> None:
    """Remove the scripts of Thebe, which is switched off but still declares its CDN, twice."""
    context["script_files"][:] = [
        script
        for script in context["script_files"]
        if "thebe" not in f"{script.filename} {script.attributes.get('body')}".lower()
    ]


def setup(app: Sphinx) -> dict[str, bool]:
    """Connect the handlers."""
    app.connect("source-read", use_executed_chapter)
    app.connect("doctree-read", describe_figures)
    app.connect("doctree-read", number_figures, priority=600)  # after the captions are marked
    app.connect("doctree-read", keep_equation_tags)
    app.connect("autodoc-process-docstring", keep_summaries_whole, priority=400)  # before napoleon
    app.connect("env-updated", link_citations, priority=900)  # after the bibliography is sorted
    app.connect("html-page-context", drop_thebe, priority=900)
    return {"parallel_read_safe": True}
