"""Small tables for Jupyter."""

import html
from collections.abc import Iterable, Sequence
from typing import Any


def html_table(caption: str, rows: Iterable[Sequence[Any]], header: Sequence[Any] = ()) -> str:
    """An HTML table whose first column names the rows. All text stays plain text."""
    lines = [f"<caption>{_cell(caption)}</caption>"]
    if header:
        lines.append("<tr>" + "".join(f"<th>{_cell(name)}</th>" for name in header) + "</tr>")
    for name, *values in rows:
        cells = "".join(f"<td>{_cell(value)}</td>" for value in values)
        lines.append(f"<tr><th>{_cell(name)}</th>{cells}</tr>")
    # The classes stop notebooks from typesetting what lies between two dollar signs.
    return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(lines)}</table>'


def _cell(value: Any) -> str:
    return html.escape(f"{value:.6g}" if isinstance(value, float) else str(value))
