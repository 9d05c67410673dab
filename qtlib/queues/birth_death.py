"""The queue whose arrival and departure rates are any functions of the number present."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qtlib import _arguments as args
from qtlib._arguments import Array, Seed
from qtlib.queues.birth_death_levels import MAX_STATES, Levels
from qtlib.queues.markovian import MarkovianQueue
from qtlib.simulation import state_dependent
from qtlib.simulation.run import Run
from qtlib.simulation.station import DEFAULT_CUSTOMERS, run_length, steady_run


@dataclass(frozen=True, eq=False, init=False)
class BirthDeath(MarkovianQueue):
    """A queue on the states 0 to K that moves one step at a time, first come first served.

    Parameters
    ----------
    birth_rates
        ``birth_rates[n]`` leads from n to n + 1. With K entries, nobody arrives in the last state and so
        nobody is lost. One more entry is the rate at which customers arrive in the last state: they count as
        offered, and are all lost. The first entry must be positive.
    death_rates
        K positive entries, at most 3 million. ``death_rates[n]`` leads from n + 1 to n. It is the total for
        all servers, shared equally among the customers in service. Every death counts as a completed service.
    servers
        How many of those present are in service; the others wait. May be ``math.inf``.

    Notes
    -----
    `load` is the mean offered rate times the mean service time, per server.

    If a server's speed depends on the state, a customer's delay depends on those who come later. The cdfs and
    quantiles allow for that, up to a few hundred likely states; beyond that they raise ValueError.

    Examples
    --------
    >>> BirthDeath([7, 2], [3, 6]).pmf([0, 1, 2]).round(3)
    array([0.243, 0.568, 0.189])
    >>> round(BirthDeath([7, 2, 2], [3, 6]).loss_probability, 3)
    0.118
    """

    birth_rates: Array
    death_rates: Array
    servers: float

    def __init__(self, birth_rates: ArrayLike, death_rates: ArrayLike, servers: float = 1) -> None:
        births, deaths = args.array("birth_rates", birth_rates), args.array("death_rates", death_rates)
        args.count("the number of death_rates", len(deaths), most=MAX_STATES)
        if len(births) - len(deaths) not in (0, 1):
            raise ValueError(
                f"birth_rates must have as many entries as death_rates ({len(deaths)}), or one more for the "
                f"arrivals that are lost in the last state, but it has {len(births)}"
            )
        if births[0] == 0:
            raise ValueError("birth_rates[0] must be positive, or the queue stays empty for good")
        if not deaths.all():
            raise ValueError("death_rates must all be positive; the first leads from state 1 to state 0")
        if math.isinf(float(births.max()) + float(deaths.max())):
            raise ValueError("birth_rates and death_rates overflow when added; choose a shorter time unit")
        servers, _ = args.servers_and_capacity(servers, None)
        args.store(self, birth_rates=births, death_rates=deaths, servers=servers)

    @property
    def _offered(self) -> Array:
        """The arrival rate in every state, the last included."""
        return np.append(self.birth_rates, 0)[: len(self.death_rates) + 1]

    def _solve(self) -> Levels:
        return Levels(self._offered, self.death_rates, self.servers)

    @property
    def load(self) -> float:
        return self._solve().load

    @property
    def stable(self) -> bool:
        return True

    def simulate(self, customers: int = DEFAULT_CUSTOMERS, seed: Seed = None) -> Run:
        """Play the queue out from empty, and estimate the same figures. See `qtlib.simulate`."""
        total, warm_up = run_length(customers)
        rng = args.random_generator(seed)
        record = state_dependent.play(self._offered, self.death_rates, self.servers, total, rng)
        return steady_run(record, self.servers, warm_up, can_lose=bool(self._offered[-1]), stable=True)
