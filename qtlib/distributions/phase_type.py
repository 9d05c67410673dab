"""The time until a Markov chain is absorbed."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg
from scipy.sparse import csgraph

from qtlib import _arguments as args
from qtlib._arguments import Array
from qtlib.distributions.base import Distribution


def occupation_times(between: Array, out: Array) -> Array:
    """The mean time spent in phase j after a start in phase i, given the rates between phases and out.

    This inverts minus the generator. Each pivot is a sum of rates, as in the elimination of Grassmann, Taksar
    and Heyman, so nothing is subtracted and the smallest entries keep their digits.
    """
    size = len(out)
    rows = np.column_stack([between, out, np.eye(size)])
    for i in range(size):
        rows[i, i] = 0
        rows[i] /= rows[i, : size + 1].sum()
        rows += np.outer(rows[:, i], rows[i])
        rows[:, i] = 0
    return rows[:, size + 1 :]


@dataclass(frozen=True, eq=False)
class PhaseType(Distribution):
    """The time spent wandering among exponential phases before leaving them.

    Parameters
    ----------
    initial
        The chance of starting in each phase. What it lacks of 1 is the chance that the time is zero.
    generator
        ``generator[i][j]`` is the rate from phase i to phase j. The diagonal holds minus the total rate
        out of each phase, so what a row lacks of 0 is the rate of leaving from there.

    Examples
    --------
    >>> PhaseType([1, 0], [[-2, 2], [0, -4]]).mean
    0.75
    """

    initial: Array
    generator: Array

    def __post_init__(self) -> None:
        initial = args.array("initial", self.initial)
        generator = args.array("generator", self.generator, ndim=2, signed=True)
        phases = len(initial)
        if initial.sum() > 1 + args.ROUNDING:
            raise ValueError(f"initial must sum to at most 1, not {initial.sum():.10g}")
        if generator.shape != (phases, phases):
            raise ValueError(f"generator must be {phases} by {phases} like initial, not {generator.shape}")
        if (generator[~np.eye(phases, dtype=bool)] < 0).any():
            raise ValueError("generator must not be negative off its diagonal")
        surplus = generator.sum(axis=1) > args.ROUNDING * np.abs(generator.diagonal())
        if surplus.any():
            raise ValueError(f"row {surplus.argmax()} of generator must sum to zero or less")
        args.store(self, initial=args.read_only(initial / max(initial.sum(), 1)), generator=generator)
        can_leave = csgraph.breadth_first_order(self._with_exit.T > 0, phases, return_predecessors=False)
        if trapped := set(range(phases)) - set(can_leave.tolist()):
            raise ValueError(f"generator has no way out from phase {min(trapped)}")

    @property
    def _exit_rates(self) -> Array:
        rates = -self.generator.sum(axis=1)
        noise = 4 * len(rates) * np.spacing(np.abs(self.generator.diagonal()))
        return np.where(rates > noise, rates, 0)

    @property
    def _with_exit(self) -> Array:
        """The generator of the whole chain, with the absorbing state last."""
        return np.pad(np.column_stack([self.generator, self._exit_rates]), ((0, 1), (0, 0)))

    @property
    def _start(self) -> Array:
        return np.append(self.initial, max(1 - self.initial.sum(), 0))

    @property
    def _phases(self) -> tuple[Array, Array, Array]:
        return self.initial, np.maximum(self.generator, 0), self._exit_rates

    @property
    def _exact_mean(self) -> Fraction:
        # One step of iterative refinement, with the residual in exact arithmetic, doubles the digits.
        exact = np.vectorize(Fraction, otypes=[object])
        times = occupation_times(*self._phases[1:])
        means = exact(times.sum(axis=1))
        residual = (1 + exact(self.generator) @ means).astype(float)
        return Fraction(exact(self.initial) @ (means + exact(times @ residual)))

    def _law_at(self, t: Array) -> Array:
        # expm gives NaN for enormous arguments; by 1e4 times the longest mean, everything has left.
        longest = linalg.solve(-self.generator, np.ones(len(self.initial))).max()
        return self._start @ linalg.expm(np.minimum(t, 1e4 * longest)[..., None, None] * self._with_exit)

    def _moment(self, k: int) -> float:
        vector = np.ones(len(self.initial))
        for i in range(1, k + 1):
            vector = i * linalg.solve(-self.generator, vector)
        return float(self.initial @ vector)

    def _cdf(self, t: Array) -> Array:
        return self._law_at(t)[..., -1]

    def _tail(self, t: Array) -> Array:
        return self._law_at(t)[..., :-1].sum(axis=-1)

    def _laplace(self, s: NDArray[Any]) -> NDArray[Any]:
        matrices = s[..., None, None] * np.eye(len(self.initial)) - self.generator
        return np.linalg.solve(matrices, self._exit_rates) @ self.initial + self._start[-1]

    def _sample(self, size: int, rng: np.random.Generator) -> Array:
        phases = len(self.initial)
        jumps = np.maximum(self._with_exit[:-1], 0)
        total = jumps.sum(axis=1)
        thresholds = np.cumsum(jumps / total[:, None], axis=1)[:, :-1]
        times = np.zeros(size)
        phase = rng.choice(phases + 1, size, p=self._start)
        walking = np.arange(size)
        while (inside := phase < phases).any():
            walking, phase = walking[inside], phase[inside]
            times[walking] += rng.exponential(1 / total[phase])
            phase = (rng.random(len(phase))[:, None] >= thresholds[phase]).sum(axis=1)
        return times
