"""Small tables as HTML and as plain text, for the way objects show themselves."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from html import escape
from typing import ClassVar

Row = Sequence[str]


def html_table(rows: Sequence[Row], *, header: Row = (), caption: str = "") -> str:
    """A table whose first column names the rows. All text is escaped."""
    parts = ["<table>"]
    if caption:
        parts.append(f'<caption style="caption-side: top; text-align: left">{escape(caption)}</caption>')
    if header:
        parts += ["<thead><tr>", *(f"<th>{escape(text)}</th>" for text in header), "</tr></thead>"]
    parts.append("<tbody>")
    for name, *cells in rows:
        parts.append(f'<tr><th style="text-align: left">{escape(name)}</th>')
        parts += [*(f"<td>{escape(text)}</td>" for text in cells), "</tr>"]
    return "".join([*parts, "</tbody></table>"])


def text_table(rows: Sequence[Row]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


class ShownAsTable(ABC):
    """The result of a run. It shows a row for each figure, "undefined" where the run cannot give one."""

    _figures: ClassVar[Sequence[str]]

    @property
    @abstractmethod
    def _caption(self) -> str: ...

    def _rows(self) -> list[Row]:
        def text(name: str) -> str:
            try:
                return str(getattr(self, name))
            except ValueError:
                return "undefined"

        return [(name, text(name)) for name in self._figures]

    def __repr__(self) -> str:
        return f"{self._caption}\n{text_table(self._rows())}"

    def _repr_html_(self) -> str:
        return html_table(self._rows(), caption=self._caption)
