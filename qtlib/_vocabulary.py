"""What formulas and simulations have in common: the names of their figures, and what overload means."""

FIGURES = (
    "utilization",
    "throughput",
    "loss_probability",
    "wait_probability",
    "mean_in_system",
    "mean_in_queue",
    "mean_response",
    "mean_wait",
)
OBSERVERS = ("time", "arrival", "departure")


class UnstableError(ValueError):
    """A steady-state figure was asked of an overloaded model. The message states the load."""
