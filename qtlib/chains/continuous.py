"""Markov chains that move after exponential times."""

from typing import Any

from scipy import sparse

from qtlib.chains.base import Chain


class ContinuousChain(Chain):
    """A Markov chain in continuous time. It may be reducible or absorbing.

    Parameters
    ----------
    generator
        ``generator[i][j]`` is the rate from i to j, and each row sums to 0. Dense, ``scipy.sparse`` or a
        ``sympy.Matrix``. The last gives exact answers as SymPy rows, and every entry that is not identically
        zero counts as a possible move.

    Attributes
    ----------
    states
        A tuple that gives the order of every vector: 0, 1, 2 ... unless the chain comes `from_rule`.

    Examples
    --------
    >>> ContinuousChain([[-1, 1], [4, -4]]).stationary
    array([0.8, 0.2])
    >>> buffer = ContinuousChain.from_rule(0, lambda n: {min(n + 1, 2): 2, max(n - 1, 0): 4})
    >>> buffer.states
    (0, 1, 2)
    >>> buffer.mean_hitting_time([2])
    array([2. , 1.5, 0. ])
    """

    _discrete = False

    def __init__(self, generator: Any) -> None:
        self._set_up("generator", generator)

    @property
    def generator(self) -> Any:
        """The matrix of rates: dense, sparse or symbolic, as it was given."""
        return self._matrix.copy() if sparse.issparse(self._matrix) else self._matrix
