"""The two spreadsheets: grades.csv, which is generated, and written.csv, which the instructor fills in."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from qtlib.course import material
from qtlib.course.material import CourseError, digest

_COLUMNS = ("student", "problem", "answer", "out_of", "points", "comment", "id")
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)


def as_text(value: str) -> str:
    """A leading apostrophe keeps a spreadsheet from reading text as a formula."""
    return f"'{value}" if _FORMULA.match(value) else value


def _from_text(value: str) -> str:
    return value[1:] if value.startswith("'") and _FORMULA.match(value[1:]) else value


def to_csv(rows: Iterable[Sequence[str]], delimiter: str = ",") -> bytes:
    """With a byte-order mark, without which Excel garbles accents."""
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([as_text(value) for value in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")


class WrittenSheet:
    """Points and comments for written answers. Rows are only ever added; the instructor's entries stay.

    A row is known by its id, since a spreadsheet may turn a name into a number and a problem into a date.
    """

    def __init__(self, path: Path) -> None:
        self._path, self._delimiter = path, ","
        self._rows: list[list[str]] = [list(_COLUMNS)]
        self._column = {name: i for i, name in enumerate(_COLUMNS)}
        self._by_id: dict[str, list[str]] = {}
        self._changed = False
        if path.exists():
            self._read()

    def _read(self) -> None:
        if self._path.stat().st_size > material.MAX_NOTEBOOK_BYTES:
            raise CourseError(
                f"{self._path} is larger than the limit of {material.MAX_NOTEBOOK_BYTES // 10**6} MB"
            )
        content = self._path.read_bytes()
        text = material.decode(content)
        for self._delimiter in ",;\t":
            try:
                rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=self._delimiter))
            except csv.Error:
                continue
            for top, row in enumerate(rows):
                header = [name.strip().casefold() for name in row]
                if set(_COLUMNS) <= set(header):
                    self._column = {name: header.index(name) for name in _COLUMNS}
                    self._rows = [[_from_text(value) for value in row] for row in rows]
                    self._index(top + 1, len(header))
                    return
        raise CourseError(f"{self._path} must be a CSV file with the columns {', '.join(_COLUMNS)}")

    def _index(self, first: int, width: int) -> None:
        for line, row in enumerate(self._rows[first:], first + 1):
            if any(value.strip() for value in row[width:]):
                raise CourseError(f"{self._path}, row {line}: it has more entries than there are columns")
            row += [""] * (width - len(row))
            key, points, most = (self._get(row, name) for name in ("id", "points", "out_of"))
            if points and not (
                _NUMBER.fullmatch(points) and _NUMBER.fullmatch(most) and _float(points) <= _float(most)
            ):
                raise CourseError(
                    f"{self._path}, row {line}: points must be a number from 0 to {most}, not {points!r}"
                )
            if (points and not re.fullmatch("w[0-9a-f]{10}", key)) or key in self._by_id:
                raise CourseError(f"{self._path}, row {line}: its id is missing, changed or repeated")
            if key:
                self._by_id[key] = row

    def _get(self, row: list[str], name: str) -> str:
        return row[self._column[name]].strip()

    def entry(self, student: str, problem: str, answer: str, out_of: int) -> tuple[float | None, str, bool]:
        """The points (None while pending), the comment, and whether they were given for another answer."""
        key = "w" + digest(student.encode(), problem.encode())[:10]
        if key not in self._by_id:
            self._by_id[key] = [""] * max(len(row) for row in self._rows)
            self._rows.append(self._by_id[key])
        row = self._by_id[key]
        points = self._get(row, "points")
        facts = {"student": student, "problem": f"problem {problem}", "out_of": str(out_of), "id": key}
        facts["answer"] = answer or "(no answer found)"
        for name, value in facts.items():
            # Once there are points, the answer in the sheet stays the one that they were given for.
            if (not points or not self._get(row, name)) and row[self._column[name]] != value:
                row[self._column[name]], self._changed = value, True
        stale = _letters(self._get(row, "answer")) != _letters(facts["answer"])
        return _float(points) if points else None, self._get(row, "comment"), stale

    def save(self) -> None:
        if self._changed:
            material.replace_file(self._path, to_csv(self._rows, self._delimiter))


def _float(text: str) -> float:
    return float(text.replace(",", "."))


def _letters(text: str) -> str:
    """What survives of a text when a spreadsheet saves it in another encoding."""
    return re.sub("[^A-Za-z0-9]", "", text)
