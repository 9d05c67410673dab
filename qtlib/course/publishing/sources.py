"""Which notebooks to publish, and what they are called."""

import re
from collections.abc import Sequence
from pathlib import Path

from nbformat import NotebookNode

from qtlib.course import material
from qtlib.course.material import CourseError


def course_root(here: Path) -> Path:
    """The copy of the course that the user stands in, even one without its first notebook, or else ours."""
    if root := material.enclosing_course(here):
        return root
    return here if any((here / "notebooks").glob("*.ipynb")) else material.shipped()


def notebooks_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*.ipynb") if not path.name.startswith("."))


def chapters(names: Sequence[str], here: Path) -> list[Path]:
    """The chapters that the names stand for: numbers, file names or paths. No names means all."""
    root = course_root(here)
    known, chosen = notebooks_in(root / "notebooks"), list[Path]()
    for name in names:
        path = (here / name).resolve()
        found = [path] if path.is_file() else [path for path in known if material.matches(path, name)]
        if not found:
            raise CourseError(f"no chapter is called {name!r} in {root / 'notebooks'}")
        chosen += [path.resolve() for path in found]
    chosen = list(dict.fromkeys(chosen)) or known
    stems = ["index", *(path.stem.lower() for path in chosen)]
    if clash := next((stem for stem in stems if stems.count(stem) > 1), None):
        raise CourseError(f"two pages would be called {clash}.html; rename a notebook")
    return chosen


def title_cell(notebook: NotebookNode) -> NotebookNode | None:
    """The first cell with a top-level heading."""
    return next((c for c in notebook.cells if c.cell_type == "markdown" and _TITLE.search(c.source)), None)


def title(notebook: NotebookNode, path: Path) -> str:
    cell = title_cell(notebook)
    return path.stem if cell is None else _TITLE.findall(cell.source)[0].strip()


_TITLE = re.compile(r"^# +(.+)$", re.MULTILINE)
