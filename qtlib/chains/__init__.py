"""Markov chains with finitely many states, in discrete and in continuous time."""
