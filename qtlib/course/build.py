"""`qtlib build`: run notebooks afresh, and generate the students' copies of exercise sets."""

import re
import time
from collections.abc import Sequence
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode

from qtlib.course import exercises, material
from qtlib.course.material import CourseError
from qtlib.course.stills import keep_stills

CELL_SECONDS = 600
_SOURCES = ("notebooks", "solutions")


def build(names: Sequence[str]) -> bool:
    """Build the named notebooks, or all. One that fails is reported and left as it was; the rest go on."""
    succeeded = True
    for path in select(names, Path.cwd()):
        print(f"{path.parent.name}/{path.name}: ", end="", flush=True)
        began = time.monotonic()
        try:
            changed = build_notebook(path)
        except CourseError as error:
            print(f"FAILED\n{error}")
            succeeded = False
        else:
            print(f"{'updated' if changed else 'unchanged'} ({time.monotonic() - began:.0f} s)")
    return succeeded


def select(names: Sequence[str], here: Path) -> list[Path]:
    """The notebooks that the names stand for: chapter numbers, file names or paths."""
    root = material.enclosing_course(here) or here
    known = [path for folder in _SOURCES for path in sorted((root / folder).glob("*.ipynb"))]
    if not names and not known:
        raise CourseError(f"{root} has no notebooks in a folder called notebooks or solutions")
    chosen = []
    for name in names:
        path = (here / name).absolute()
        found = [path] if path.is_file() else [path for path in known if material.matches(path, name)]
        if not found:
            raise CourseError(f"no notebook is called {name!r} in {root}")
        if found[0].parent.name not in _SOURCES:
            raise CourseError(f"{name} must lie in a folder called notebooks or solutions to be built")
        chosen += found
    return list(dict.fromkeys(chosen)) or known


def build_notebook(path: Path) -> bool:
    """Build one notebook, and its exercises if it lies in solutions/. Returns whether any file changed."""
    modified = path.stat().st_mtime_ns
    notebook = material.read_notebook(path)
    results = {path: notebook}
    if path.parent.name == "solutions":
        exercises.label_cells(notebook)
        notebook.metadata.qtlib = {
            "keys": execute(notebook, path.parent, then="qtlib.course.checking.packed_keys")
        }
        target = path.parents[1] / "exercises" / path.name
        if target.exists() and not exercises.is_untouched(material.read_notebook(target)):
            raise CourseError(f"{target} holds someone's edits; move it away, and build again")
        results[target] = exercises.student_copy(notebook)
    else:
        execute(notebook, path.parent)
    if path.stat().st_mtime_ns != modified:
        raise CourseError(f"{path} was saved while it ran; build again")
    changed = [material.write_notebook(result, where) for where, result in results.items()]
    return any(changed)


def execute(notebook: NotebookNode, folder: Path, then: str = "") -> str:
    """Run every cell in a fresh kernel, and leave outputs and metadata that are the same every time.

    ``then`` names a function to call in that kernel afterward, whose text is returned.
    """
    if then:
        module, function = then.rsplit(".", 1)
        call = f"from {module} import {function} as _then; __import__('sys').stdout.write(_then());"
        notebook.cells.append(nbformat.v4.new_code_cell(call))
    client = NotebookClient(
        notebook,
        kernel_name="python3",
        timeout=CELL_SECONDS,
        record_timing=False,
        store_widget_state=False,
        coalesce_streams=True,
        resources={"metadata": {"path": str(folder)}},
        extra_arguments=["--log-level=ERROR"],
    )
    try:
        client.execute()
    except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
        raise CourseError(re.sub(r"\x1b\[[0-9;]*m", "", str(error)).strip()) from None
    keep_stills(notebook)
    notebook.metadata.pop("widgets", None)
    notebook.metadata.kernelspec = {
        "display_name": "Python 3 (ipykernel)",
        "language": "python",
        "name": "python3",
    }
    notebook.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
    return notebook.cells.pop().outputs[0].text if then else ""
