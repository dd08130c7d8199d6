"""Build the manual with `sphinx-build docs docs/_build`. That runs the lessons and the gallery."""

import re
import subprocess
import sys
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from latex2mathml.converter import convert
from sphinx import addnodes

import hpaberr

project = "hpaberr"
release = hpaberr.__version__
extensions = [
    "myst_nb",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.viewcode",
    "sphinx_copybutton",
]
exclude_patterns = ["_build", "jupyter_execute"]
default_role = "py:obj"
autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_preserve_defaults = True
autodoc_default_options = {"members": True}
numpydoc_show_class_members = False
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 300
nb_output_stderr = "remove"  # progress bars
copybutton_exclude = ".linenos, .gp, .go"
html_math_renderer = "mathml"
html_theme = "furo"
html_title = f"hpaberr {release}"
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["manual.css"]

FUNCTION = re.compile(r"<mi>((?:arc)?(?:sin|cos|tan|cot)h?|ln|log|exp)</mi>")
PUBLIC = {*hpaberr.__all__, *(f"plot.{name}" for name in hpaberr.plot.__all__)}


def insert_help(app: Any, page: str, source: list[str]) -> None:
    """Put what a command prints in the place of a comment such as <!-- hpaberr boost --help -->."""

    def printed(match: re.Match[str]) -> str:
        command = [sys.executable, "-m", *match[1].split()]
        return f"```text\n{subprocess.check_output(command, encoding='utf-8')}```"

    source[0] = re.sub(r"<!-- (hpaberr \w+ --help) -->", printed, source[0])


def link_names(app: Any, tree: nodes.document) -> None:
    """Make each public name in the guides a link to its page. On GitHub it stays plain code."""
    for literal in list(tree.findall(nodes.literal)):
        name = literal.astext().removeprefix("hpaberr.").partition("(")[0]
        is_free = not isinstance(
            literal.parent, nodes.title | nodes.reference | addnodes.pending_xref
        )
        if is_free and name in PUBLIC:
            target = {"refdomain": "py", "reftype": "obj", "reftarget": f"hpaberr.{name}"}
            literal.replace_self(addnodes.pending_xref("", literal.deepcopy(), **target))


def offer_notebook(app: Any, tree: nodes.document) -> None:
    """Put a link to its notebook under the title of each lesson."""
    if match := re.fullmatch(r"lessons/(\d.*)", app.env.docname):
        link = f'<p><a href="{match[1]}.ipynb" download>Download this lesson as a notebook</a></p>'
        next(tree.findall(nodes.section)).insert(1, nodes.raw("", link, format="html"))


def copy_without_progress_bars(source: Path, destination: Path) -> None:
    """A bar is saved as text on standard error, or as a widget if ipywidgets is installed."""
    notebook = nbformat.read(source, as_version=4)
    notebook.metadata.pop("widgets", None)
    for cell in notebook.cells:
        if "outputs" in cell:
            cell.outputs = [output for output in cell.outputs if not is_progress_bar(output)]
    nbformat.write(notebook, destination)


def is_progress_bar(output: Any) -> bool:
    is_widget = "application/vnd.jupyter.widget-view+json" in output.get("data", {})
    return is_widget or output.get("name") == "stderr"


def add_files(app: Any, failure: Exception | None) -> None:
    """Put the lessons' notebooks and the page to fly in beside the manual's pages."""
    if failure is None and app.builder.format == "html":
        for notebook in Path(app.env.mystnb_config.output_folder).glob("lessons/*.ipynb"):
            copy_without_progress_bars(notebook, Path(app.outdir, "lessons", notebook.name))
        hpaberr.plot.page(path=Path(app.outdir, "fly.html"))


def typeset(writer: Any, equation: nodes.Element) -> None:
    """Write MathML, which a browser draws by itself, so that the manual reads with no network."""
    is_block = isinstance(equation, nodes.math_block)
    mathml = convert(equation.astext(), display="block" if is_block else "inline")
    # As an operator, a function's name has a thin space on each side.
    mathml = FUNCTION.sub(r'<mo lspace="0.17em" rspace="0.17em">\1</mo>', mathml)
    writer.body.append(f'<div class="equation">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode


def setup(app: Any) -> None:
    app.add_html_math_renderer("mathml", (typeset, None), (typeset, None))
    app.connect("source-read", insert_help)
    app.connect("doctree-read", link_names)
    app.connect("doctree-read", offer_notebook)
    app.connect("build-finished", add_files)
