"""Run one notebook under other seeds, and try to break its checks, sliders, figures and problems.

    uv run tests/notebooks/audit.py notebooks/03_mm1.ipynb [--seed 2]

Prints CPU times, which nothing asserts, and then the faults. Exits with 1 if there are any.
"""

import argparse
import gc
import inspect
import itertools
import os
import sys
import time
import warnings
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle threads spin, and would count as CPU time

import numpy as np
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output

import qtlib as qt
from qtlib.course import checking, exercises, keys, material
from qtlib.display import comparison, sliders
from qtlib.display.plot import style

faults, explorers, figures, tables, problems, feedbacks = [], [], [], [], [], []


def spy(owner, name, note):
    """Have each call of owner.name noted, as note(result, *args, **kwargs)."""
    original = getattr(owner, name)

    def wrapper(*args, **kwargs):
        result = original(*args, **kwargs)
        note(result, *args, **kwargs)
        return result

    setattr(owner, name, wrapper)
    return original


def shift_seeds(shift):
    original = np.random.default_rng

    def default_rng(seed=None):
        if seed is None and sys._getframe(1).f_globals["__name__"].startswith(("__main__", "qtlib")):
            faults.append("a random stream has no seed")
        return original([seed, shift] if isinstance(seed, int | np.integer) else seed)

    np.random.default_rng = default_rng


def run_cells(notebook):
    shell = InteractiveShell.instance()
    costs = []
    for position, cell in enumerate(notebook.cells):
        if cell.cell_type == "code":
            began = time.process_time()
            with capture_output():
                result = shell.run_cell(cell.source)
            costs.append((time.process_time() - began, position))
            if not result.success:
                error = result.error_before_exec or result.error_in_exec
                sys.exit(f"cell {position} raised {type(error).__name__}: {error}")
    slowest = ", ".join(f"cell {position} {cost:.1f} s" for cost, position in sorted(costs)[::-1][:5])
    print(f"run: {sum(cost for cost, _ in costs):.1f} s ({slowest})")


def audit_table(judge, columns, tolerances):
    """Each simulated row must fail if all its exact values are 10% off, as when a model itself is wrong."""
    for row in {row for column in columns.values() for row in column}:
        values = {
            way: column[row] for way, column in columns.items() if row in column and way not in tolerances
        }
        exact = {way: value for way, value in values.items() if not isinstance(value, qt.Estimate)}
        if len(exact) == len(values) or not any(exact.values()):
            continue
        for factor in (0.9, 1.1):
            wrong = values | {way: factor * value for way, value in exact.items()}
            try:
                judge({way: {row: value} for way, value in wrong.items()}, {})
            except AssertionError:
                continue
            faults.append(f"compare would not notice {factor} times the exact value in {row!r}: {values}")


def audit_figure(fig):
    alt, box = fig.get_label(), fig.get_tightbbox()
    width, height = fig.get_size_inches()
    if not alt:
        faults.append("a figure has no alt text; start it with qt.plot.figure")
    if min(box.x0, box.y0, width - box.x1, height - box.y1) < -0.02:
        faults.append(f"something is cut off at the edge of the figure {alt!r}")
    if any(ax.axison for ax in fig.axes) and not any(ax.get_xlabel() for ax in fig.axes):
        faults.append(f"no x axis has a label in the figure {alt!r}")


def audit_sliders(explorer):
    """Move every slider to both ends, in every combination, as a reader's mouse would."""
    controls = list(explorer.sliders.values())
    pictures, costs = {}, []
    for corner in itertools.product(*[(0, len(control.options) - 1) for control in controls]):
        for control, index in zip(controls, corner, strict=True):
            if control.index != index:
                began = time.process_time()
                control.index = index
                costs.append(time.process_time() - began)
        pictures[corner] = bytes(explorer.image.value)
    name = explorer.draw.__name__
    for i, control in enumerate(controls):
        if all(
            picture == pictures[(*corner[:i], 0, *corner[i + 1 :])] for corner, picture in pictures.items()
        ):
            faults.append(f"the slider {control.description!r} of {name} changes nothing")
    if style.to_png(explorer.render()) != bytes(explorer.image.value):
        faults.append(f"{name} draws different pictures for the same values")
    print(f"{name}: redraws in {1000 * np.median(costs):.0f} ms, at most {1000 * max(costs):.0f} ms")


def audit_problem(
    answer_key, stored, problem, answer, *, right, cases=(), hidden_cases=(), mistakes=None, **rest
):
    """Under the students' key and the hidden tests alike, the solution passes and nothing else does."""

    def graded_right(attempt):
        try:
            answer_key(problem, attempt, right=right, cases=cases, hidden_cases=hidden_cases, **rest)
        except AssertionError:
            return False
        return True

    key = stored[problem]
    if not checking.give_feedback(problem, key, answer):
        faults.append(f"{problem}: the students' key rejects the solution; run qtlib build")
    if graded_right(...) or graded_right(lambda *_: None):
        faults.append(f"{problem}: a blank earns points")
    if not mistakes:
        faults.append(f"{problem} recognizes no mistake")
    for hint, wrong in (mistakes or {}).items():
        wrong = right | wrong if isinstance(right, dict) else wrong
        feedback = checking.give_feedback(problem, key, wrong)
        if feedback.status != "wrong" or hint not in feedback.message or graded_right(wrong):
            faults.append(f"{problem}: the mistake {hint!r} gets {feedback!r}")
    if cases and not hidden_cases:
        faults.append(f"{problem} has no hidden cases")
    if key.kind == "function" and graded_right(lambda *_: key.expected[0]):
        faults.append(f"{problem}: a constant earns points")


def main():
    parser = argparse.ArgumentParser(description=inspect.cleandoc(__doc__))
    parser.add_argument("notebook", type=Path)
    parser.add_argument("--seed", type=int, default=1, help="mixed into every seed of the notebook")
    options = parser.parse_args()
    path = options.notebook.resolve()
    notebook = material.read_notebook(path)
    os.chdir(path.parent)
    warnings.simplefilter("error", RuntimeWarning)

    if path.parent.name == "notebooks":  # the problems' keys hold values that depend on their seeds
        shift_seeds(options.seed)
    spy(sliders.Explorer, "__init__", lambda _, explorer, *__: explorers.append(explorer))
    spy(style, "to_png", lambda _, fig: figures.append(fig))
    spy(checking._Check, "__call__", lambda feedback, *_: feedbacks.append(feedback))
    judge = spy(comparison, "judge", lambda _, *args: tables.append(args))
    answer_key = spy(checking, "answer_key", lambda _, *args, **kwargs: problems.append((args, kwargs)))
    run_cells(notebook)

    for explorer in explorers:
        gc.freeze()  # or sweeping the figures that we hold on to would count as redrawing
        audit_sliders(explorer)
    for fig in figures:
        audit_figure(fig)
    for columns, tolerances in tables:
        audit_table(judge, columns, tolerances)
    statuses = {feedback.problem: feedback.status for feedback in feedbacks}
    if path.parent.name != "notebooks":
        source = material.read_notebook(path.parents[1] / "solutions" / path.name)
        status = "right" if path.parent.name == "solutions" else "not attempted"
        if statuses != {problem.number: status for problem in exercises.find_problems(source)}:
            faults.append(f"every problem should be checked and be {status}: {statuses}")
        for args, kwargs in problems:
            audit_problem(answer_key, keys.unpack(source.metadata.qtlib["keys"]), *args, **kwargs)

    print(f"{len(tables)} comparisons, {len(explorers)} slider figures, {len(statuses)} problems")
    sys.exit("\n".join(dict.fromkeys(faults)) or 0)


if __name__ == "__main__":
    main()
