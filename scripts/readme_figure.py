"""Draw the README's figure: uv run scripts/readme_figure.py docs/delay.png"""

import sys

import numpy as np
import sympy as sp

import qtlib as qt

rho, n = sp.Symbol("rho", positive=True), sp.Symbol("n", integer=True)
mean_in_system = sp.piecewise_fold(sp.summation(n * (1 - rho) * rho**n, (n, 0, sp.oo))).args[0].expr
loads, tried = np.linspace(0.01, 0.97, 200), [0.1, 0.3, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.93, 0.95]

fig, ax = qt.plot.figure(
    "Delay against load, three ways.",
    height=2.7,
    title="Delay explodes long before a link is full",
    xlabel="load",
    ylabel="delay (service times)",
    xlim=(0, 1),
    ylim=(0, 25),
)
ax.plot(
    loads, sp.lambdify(rho, mean_in_system / rho)(loads), lw=6, color=qt.plot.SKY, label="derived in SymPy"
)
ax.plot(loads, [qt.MM1(load, 1).mean_response for load in loads], "--", lw=1.5, label="computed by qtlib")
runs = [qt.MM1(load, 1).simulate(customers=2_000_000, seed=i).mean_response for i, load in enumerate(tried)]
qt.plot.estimates(tried, runs, ax=ax, label="simulated")
ax.legend(loc="upper left")
fig.savefig(sys.argv[1], metadata={"Software": None})
