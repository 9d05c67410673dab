"""A buffer of fluid, filled and drained at rates that a Markov chain sets."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csgraph

from qtlib import _arguments as args
from qtlib._arguments import Array, Numbers, Seed
from qtlib._tables import html_table
from qtlib._vocabulary import UnstableError
from qtlib.chains.blocks import off_diagonal, phase_law, require_row_sums, square
from qtlib.queues.fluid_layers import Content, solve
from qtlib.simulation.fluid import FLUID_FIGURES, FluidRun, simulate_fluid
from qtlib.simulation.station import warn_of_overload

_MAX_STATES = 600
_SAME = 1e-14  # two rates that differ by a smaller share than this differ by rounding, as 3 * 0.1 and 0.3 do


@dataclass(frozen=True, eq=False, repr=False)
class FluidQueue:
    """A fluid buffer in a Markov environment.

    In state i the content changes at the rate ``input_rates[i] - output_rates[i]``, as long as that keeps it
    between 0 and the capacity. What does not fit is lost. Every figure but `load` and `stable` raises
    `UnstableError` if there is no steady state.

    Parameters
    ----------
    generator
        Of the environment: at most 600 states, with one closed class. It need not be reversible.
    input_rates
        Fluid offered per unit time, one for each state.
    output_rates
        The most that can leave per unit time: one number, or one for each state. It may equal the input rate.
    capacity
        The most fluid that the buffer holds. It may be 0; None is unlimited.

    Examples
    --------
    >>> bucket = FluidQueue([[-1.5, 1.5], [3, -3]], input_rates=[0, 1.5], output_rates=1)
    >>> round(bucket.mean_content, 6), round(bucket.mean_response, 6)
    (0.111111, 0.222222)
    >>> bucket.tail([0, 1]).round(6)
    array([0.5     , 0.005554])
    """

    generator: Any
    input_rates: Any
    output_rates: Any
    capacity: float | None = None

    def __post_init__(self) -> None:
        given, capacity = self.generator, self.capacity
        if not sparse.issparse(given):
            given = args.array("generator", given, ndim=2, signed=True)
        size = args.count("the number of states in generator", given.shape[0], least=1, most=_MAX_STATES)
        generator = square(
            "generator", given.toarray() if sparse.issparse(given) else given, size, has_diagonal=True
        )
        require_row_sums("generator", [generator], 0)
        outputs = args.points("output_rates", self.output_rates)
        unlimited = capacity is None or (isinstance(capacity, float) and capacity == math.inf)
        args.store(
            self,
            generator=generator,
            input_rates=_per_state("input_rates", self.input_rates, size),
            output_rates=_per_state(
                "output_rates", outputs if outputs.ndim else np.full(size, outputs), size
            ),
            capacity=None if unlimited else args.number("capacity", capacity),
        )
        if self._law @ self.output_rates == 0:
            raise ValueError(
                "output_rates must be positive in some state that the environment keeps visiting"
            )

    @cached_property
    def _law(self) -> Array:
        return phase_law("generator", self.generator)

    @cached_property
    def _recurrent(self) -> Any:
        """The states that the environment keeps visiting, those too rare for a float among them."""
        moves = sparse.csr_array(self.generator > 0)
        return np.sort(csgraph.breadth_first_order(moves, self._law.argmax(), return_predecessors=False))

    @cached_property
    def _drifts(self) -> Array:
        drifts = self.input_rates - self.output_rates
        return np.where(np.abs(drifts) <= _SAME * self.output_rates, 0.0, drifts)

    @cached_property
    def _content(self) -> Content:
        if not self.stable:
            raise UnstableError(f"the load is {self.load:.6g}, so the buffer has no steady state")
        kept = self._recurrent
        rates = off_diagonal(self.generator[np.ix_(kept, kept)])
        return solve(rates, self._law[kept], self._drifts[kept], self.capacity)

    @property
    def load(self) -> float:
        """The mean input rate over the mean output rate; may exceed 1."""
        return float(self._law @ self.input_rates / (self._law @ self.output_rates))

    @property
    def stable(self) -> bool:
        """Whether a steady state exists. A buffer that never fills is taken to start empty, and has one."""
        fills = (self._drifts[self._recurrent] > 0).any()
        return self.capacity is not None or self.load < 1 - _SAME or not fills

    @property
    def throughput(self) -> float:
        """The mean rate of admitted fluid."""
        return float(self._law @ np.minimum(self.input_rates, self.output_rates)) + self._content.stored

    @property
    def utilization(self) -> float:
        """The share of the mean output rate that is used."""
        return min(self.throughput / float(self._law @ self.output_rates), 1.0)

    @property
    def loss_probability(self) -> float:
        """The share of the offered fluid that is lost."""
        lost = self._content.spilled
        return lost / (lost + self.throughput) if lost else 0.0

    @property
    def mean_content(self) -> float:
        """The time average of the fluid in the buffer."""
        return self._content.mean

    @property
    def mean_response(self) -> float:
        """The mean time in the buffer, per unit of admitted fluid. It is 0 if nothing is ever stored."""
        return self.mean_content / self.throughput if self.mean_content else 0.0

    def cdf(self, x: ArrayLike) -> Numbers:
        """The share of the time with a content of at most x. It jumps at 0 and at the capacity."""
        x = args.points("x", x)
        return args.unwrap(self._content.split(x.ravel())[0].reshape(x.shape))

    def tail(self, x: ArrayLike) -> Numbers:
        """The share of the time with a content above x. Unlike ``1 - cdf(x)``, it is accurate when tiny."""
        x = args.points("x", x)
        return args.unwrap(self._content.split(x.ravel())[1].reshape(x.shape))

    def simulate(self, duration: float | None = None, seed: Seed = None) -> FluidRun:
        """Play the buffer out from event to event, with no time step, and estimate the same figures.

        Parameters
        ----------
        duration
            The time observed, after a warm-up a tenth as long. By default, what the environment needs for
            about 200,000 changes of state; 10,000,000 is the limit.
        seed
            The same seed gives the same run.

        Returns
        -------
        FluidRun
            The figures as estimates, and ``path``, a table of the content over time.
        """
        if not self.stable:
            warn_of_overload(self.load)
        flows = self.input_rates, self.output_rates, self._drifts
        return simulate_fluid(
            off_diagonal(self.generator), self._law, *flows, self.capacity, duration, seed, stable=self.stable
        )

    def __repr__(self) -> str:
        return f"FluidQueue(<{len(self.generator)} states>, capacity={self.capacity})"

    def _repr_html_(self) -> str:
        names = FLUID_FIGURES if self.stable else ("load",)
        rows = [(name, f"{getattr(self, name):.6g}") for name in names]
        return html_table(rows if self.stable else [*rows, ("stable", "no")], caption=repr(self))


def _per_state(name: str, values: ArrayLike, size: int) -> Array:
    rates = args.array(name, values)
    if len(rates) != size:
        raise ValueError(f"{name} has {len(rates)} entries, but generator has {size} states")
    return rates
