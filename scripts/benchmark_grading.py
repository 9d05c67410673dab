"""Time `qtlib grade` on a made-up class, and report the grader's peak memory (Linux).

uv run --extra grading scripts/benchmark_grading.py [STUDENTS [SET]]

Every student has each answer right with probability 0.8, and otherwise leaves it blank or makes it fail.
"""

import random
import resource
import sys
import tempfile
import time
from pathlib import Path

import nbformat

from qtlib.course import exercises, material
from qtlib.course.cli import main
from qtlib.course.grading.scheme import find_set

students, name = int(sys.argv[1]) if sys.argv[1:] else 100, sys.argv[2] if sys.argv[2:] else "03"
solutions = material.read_notebook(find_set(name, Path.cwd()))
solved = {cell.id: cell.source for problem in exercises.find_problems(solutions) for cell in problem.answers}
chance = random.Random(1)

with tempfile.TemporaryDirectory() as folder:
    for i in range(students):
        notebook = exercises.student_copy(solutions)
        for cell in notebook.cells:
            if cell.id in solved:
                broken = cell.source.replace("...", "1 / 0")
                (cell.source,) = chance.choices([solved[cell.id], cell.source, broken], [8, 1, 1])
        notebook.cells.append(nbformat.v4.new_code_cell(f"student = {i}"))  # equal files would be graded once
        material.write_notebook(notebook, Path(folder, "in", f"student {i}.ipynb"))
    began = time.monotonic()
    status = main(["grade", name, f"{folder}/in", "--out", f"{folder}/out"])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{students} students: {time.monotonic() - began:.0f} s; the grader's peak memory: {peak:.0f} MB")
    sys.exit(status)
