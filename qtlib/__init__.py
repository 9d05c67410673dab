"""The library under the queueing notebooks: laws, queues, simulation and the teaching kit.

The public interface is ``__all__``. The modules behind it may move.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qtlib._vocabulary import UnstableError
from qtlib.distributions.atoms import Deterministic, Empirical
from qtlib.distributions.exponential import Erlang, Exponential, Hyperexponential
from qtlib.distributions.pareto import Pareto, ShiftedPareto
from qtlib.distributions.phase_type import PhaseType
from qtlib.queues.mm1 import MM1
from qtlib.simulation.estimates import Estimate, estimate
from qtlib.simulation.station import replay, simulate
from qtlib.traffic.datasets import load_data

if TYPE_CHECKING:
    from qtlib.course.checking import answer_key, check
    from qtlib.display import plot
    from qtlib.display.comparison import compare
    from qtlib.display.formulas import formula
    from qtlib.display.sliders import Slider, explore

__all__ = [
    "MM1",
    "Deterministic",
    "Empirical",
    "Erlang",
    "Estimate",
    "Exponential",
    "Hyperexponential",
    "Pareto",
    "PhaseType",
    "ShiftedPareto",
    "Slider",
    "UnstableError",
    "answer_key",
    "check",
    "compare",
    "estimate",
    "explore",
    "formula",
    "load_data",
    "plot",
    "replay",
    "simulate",
]

# The kit loads on first use, so that the mathematics alone needs no matplotlib, ipywidgets or IPython.
_KIT = {
    "Slider": "display.sliders",
    "answer_key": "course.checking",
    "check": "course.checking",
    "compare": "display.comparison",
    "explore": "display.sliders",
    "formula": "display.formulas",
}


def __getattr__(name: str) -> Any:
    if name == "plot":
        return import_module("qtlib.display.plot")
    if name in _KIT:
        return getattr(import_module(f"qtlib.{_KIT[name]}"), name)
    raise AttributeError(f"module 'qtlib' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
