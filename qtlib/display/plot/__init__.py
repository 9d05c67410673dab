"""Figures in the house style.

Start one with `figure`. The other functions draw on the ``ax`` they are given, or on a new figure, and
return the figure, so that any of them can end a cell or a drawing function.
"""

from qtlib.display.plot.curves import estimates, note, tail, variance_time
from qtlib.display.plot.networks import network
from qtlib.display.plot.paths import sample_path, timeline
from qtlib.display.plot.states import state_diagram
from qtlib.display.plot.style import BLACK, BLUE, GRAY, GREEN, ORANGE, PINK, RED, SKY, figure

__all__ = [
    "BLACK",
    "BLUE",
    "GRAY",
    "GREEN",
    "ORANGE",
    "PINK",
    "RED",
    "SKY",
    "estimates",
    "figure",
    "network",
    "note",
    "sample_path",
    "state_diagram",
    "tail",
    "timeline",
    "variance_time",
]
