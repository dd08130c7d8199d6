"""Build the manual with `sphinx-build docs docs/_build`. That runs the tutorial."""

import shutil
from pathlib import Path

import hpaberr

DOCS = Path(__file__).parent
shutil.copy(DOCS.parent / "examples" / "tutorial.ipynb", DOCS)

project = "hpaberr"
release = hpaberr.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "numpydoc"]
exclude_patterns = ["_build"]
default_role = "py:obj"
autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_preserve_defaults = True
numpydoc_show_class_members = False
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 300
nb_output_stderr = "remove"  # progress bars
html_show_copyright = False
html_theme_options = {"page_width": "1100px"}
