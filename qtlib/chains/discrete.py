"""Markov chains that move once in every step."""

from typing import Any

from scipy import sparse

from qtlib.chains.base import Chain


class DiscreteChain(Chain):
    """A Markov chain in discrete time. It may be reducible, periodic or absorbing.

    Parameters
    ----------
    matrix
        ``matrix[i][j]`` is the chance of a step from i to j, and each row sums to 1. Dense, ``scipy.sparse``
        or a ``sympy.Matrix``. The last gives exact answers as SymPy rows, and every entry that is not
        identically zero counts as a possible move.

    Attributes
    ----------
    states
        A tuple that gives the order of every vector: 0, 1, 2 ... unless the chain comes `from_rule`.

    Examples
    --------
    >>> channel = DiscreteChain([[0.9, 0.1], [0.4, 0.6]])
    >>> channel.stationary
    array([0.8, 0.2])
    >>> channel.transient(0, 2)
    array([0.85, 0.15])
    >>> walk = DiscreteChain.from_rule(1, lambda n: {n - 1: 0.5, n + 1: 0.5} if 0 < n < 4 else {n: 1})
    >>> walk.hitting_probability([4])
    array([0.  , 0.25, 0.5 , 0.75, 1.  ])
    """

    _discrete = True

    def __init__(self, matrix: Any) -> None:
        self._set_up("matrix", matrix)

    @property
    def matrix(self) -> Any:
        """The transition matrix: dense, sparse or symbolic, as it was given."""
        return self._matrix.copy() if sparse.issparse(self._matrix) else self._matrix
