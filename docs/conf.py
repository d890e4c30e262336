"""Sphinx settings. Building the docs executes the tutorials."""

import re

import qiskit_qsd

project = "qiskit-qsd"
author = "the qiskit-qsd developers"
release = qiskit_qsd.__version__

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build", "**/.ipynb_checkpoints"]
default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "force"
nb_execution_raise_on_error = True
nb_execution_timeout = 600

html_theme = "furo"
html_title = "qiskit-qsd"
html_show_copyright = False


def _escape_bars(app, what, name, obj, options, lines):
    """Docstrings write kets and moduli with plain bars, which reStructuredText would interpret."""
    for index, line in enumerate(lines):
        if not line.lstrip().startswith((">>>", "...")):
            lines[index] = re.sub(r"(`[^`]*`)|\|", lambda match: match[1] or r"\|", line)


def setup(app):
    app.connect("autodoc-process-docstring", _escape_bars)
