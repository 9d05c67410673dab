"""The vocabulary of a solved queue, and the parts of it that follow from Little's law."""

from abc import ABC, abstractmethod

from qtlib._tables import html_table
from qtlib._vocabulary import FIGURES, UnstableError


class Queue(ABC):
    """A queue in its steady state. Subclasses are frozen dataclasses.

    Every figure but `load` and `stable` raises `UnstableError` if there is no steady state.
    """

    @property
    @abstractmethod
    def load(self) -> float:
        """Offered work per server; may exceed 1."""

    @property
    def stable(self) -> bool:
        """Whether a steady state exists."""
        return self.load < 1

    @property
    @abstractmethod
    def utilization(self) -> float:
        """The mean fraction of the servers that are busy."""

    @property
    @abstractmethod
    def throughput(self) -> float:
        """The rate of admitted customers."""

    @property
    @abstractmethod
    def loss_probability(self) -> float:
        """The share of offered customers turned away."""

    @property
    @abstractmethod
    def wait_probability(self) -> float:
        """The share of admitted customers who wait."""

    @property
    @abstractmethod
    def mean_wait(self) -> float:
        """The mean time from arrival to the start of service, per admitted customer."""

    @property
    @abstractmethod
    def mean_response(self) -> float:
        """The mean time from arrival to departure, per admitted customer."""

    @property
    def mean_in_queue(self) -> float:
        """The time average of the number waiting."""
        return self.throughput * self.mean_wait

    @property
    def mean_in_system(self) -> float:
        """The time average of the number present, in service or not."""
        return self.throughput * self.mean_response

    def _require_stable(self) -> None:
        if not self.stable:
            raise UnstableError(f"the load is {self.load:.6g}, so the queue has no steady state")

    def _repr_html_(self) -> str:
        names = ("load", *FIGURES) if self.stable else ("load",)
        rows = [(name, f"{getattr(self, name):.6g}") for name in names]
        return html_table(rows if self.stable else [*rows, ("stable", "no")], caption=repr(self))
