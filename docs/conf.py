"""Build the manual with `sphinx-build docs docs/_build`."""

import hpaberr

project = "hpaberr"
release = hpaberr.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
exclude_patterns = ["_build"]
default_role = "py:obj"
autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_preserve_defaults = True
numpydoc_show_class_members = False
myst_heading_anchors = 3
html_show_copyright = False
