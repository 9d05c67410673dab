"""Turning what a caller passed into clean numbers, or into a ValueError that names the argument."""

import math
from collections.abc import Collection
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Numbers: TypeAlias = Any  # a scalar for a scalar argument, an array of the same shape for an array
Seed: TypeAlias = int | np.random.Generator | None

ROUNDING = 1e-6  # how far a sum may miss its target before that is a mistake and not rounding
MAX_SAMPLES = 50_000_000


def number(name: str, value: Any, *, positive: bool = False) -> float:
    """One finite number, not negative (or strictly positive)."""
    try:
        if isinstance(value, str | bytes | bool) or np.ndim(value) != 0 or np.iscomplexobj(value):
            raise TypeError
        result = float(value)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must be a number, not {value!r:.60}") from None
    if not math.isfinite(result):
        raise ValueError(f"{name} must be finite, not {result}")
    if result < 0 or (positive and result == 0):
        raise ValueError(f"{name} must be {'positive' if positive else 'zero or more'}, not {result:g}")
    return result


def count(name: str, value: Any, *, least: int = 0, most: float = math.inf) -> int:
    """One whole number in a range. 1e6 counts as whole."""
    result = number(name, value)
    if result != int(result) or result < least:
        raise ValueError(f"{name} must be a whole number, {least} or more, not {result:g}")
    if result > most:
        raise ValueError(f"{name} is {int(result):,}, above the limit of {int(most):,}")
    return int(result)


def servers_and_capacity(servers: Any, capacity: Any) -> tuple[float, int | None]:
    """A number of servers (an int, or infinity) and the total number of places (None if unlimited)."""
    servers = math.inf if _is_infinity(servers) else count("servers", servers, least=1)
    if capacity is None or _is_infinity(capacity):
        return servers, None
    capacity = count("capacity", capacity, least=1)
    if capacity < servers:
        raise ValueError(
            f"capacity ({capacity}) counts the places in service too, "
            f"so it cannot be less than servers ({servers})"
        )
    return servers, capacity


def _is_infinity(value: Any) -> bool:
    return np.ndim(value) == 0 and bool(value == math.inf)


def points(name: str, values: ArrayLike) -> Array:
    """Where to evaluate a function: any shape, any sign, infinities allowed, no NaN."""
    try:
        if np.asarray(values).dtype.kind in "USMmc":  # text, dates and complex numbers would be misread
            raise TypeError
        result = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must hold plain real numbers, in rows of equal length") from None
    if np.isnan(result).any():
        raise ValueError(f"{name} must not hold NaN or missing values")
    return result


def whole_points(name: str, values: ArrayLike) -> Array:
    """Where to evaluate a pmf: whole numbers, zero or more."""
    result = points(name, values)
    if (~np.isfinite(result) | (result < 0) | (result != np.floor(result))).any():
        raise ValueError(f"{name} must hold whole numbers, zero or more")
    return result


def probability_points(name: str, values: ArrayLike) -> Array:
    """Where to evaluate a quantile function."""
    result = points(name, values)
    if ((result < 0) | (result > 1)).any():
        raise ValueError(f"{name} must lie between 0 and 1")
    return result


def array(name: str, values: ArrayLike, *, ndim: int = 1, signed: bool = False) -> Array:
    """A read-only copy of a finite, non-empty vector or matrix, with no negative entry unless signed."""
    result = points(name, values)
    if result.ndim != ndim or result.size == 0:
        kind = "list of numbers" if ndim == 1 else "matrix"
        raise ValueError(f"{name} must be a non-empty {kind}, but its shape is {result.shape}")
    if not np.isfinite(result).all():
        raise ValueError(f"{name} must be finite")
    if not signed and (result < 0).any():
        raise ValueError(f"{name} must not be negative, but it holds {result.min():g}")
    return read_only(result)


def probabilities(name: str, values: ArrayLike) -> Array:
    """A probability vector, rescaled so that rounding in its sum does no harm."""
    result = array(name, values)
    if abs(result.sum() - 1) > ROUNDING:
        raise ValueError(f"{name} must sum to 1, not {result.sum():.10g}")
    return read_only(result / result.sum())


def choice(name: str, value: Any, options: Collection[str]) -> str:
    """One of a few words."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be {' or '.join(map(repr, options))}, not {value!r}")
    return value


def random_generator(seed: Seed) -> np.random.Generator:
    """A private random stream; a Generator is used as it is."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ValueError(f"seed must be a whole number, zero or more, or a Generator, not {seed!r}") from None


def read_only(values: Array) -> Array:
    values.flags.writeable = False
    return values


def unwrap(values: ArrayLike) -> Numbers:
    """A Python scalar in place of an array without dimensions."""
    result = np.asarray(values)
    return result.item() if result.ndim == 0 else result


def store(model: object, **fields: Any) -> None:
    """Put cleaned arguments into a frozen dataclass, from its __post_init__."""
    for name, value in fields.items():
        object.__setattr__(model, name, value)
