"""Arrays of integers and rationals of any size.

An `Integers` array is int64 where its values fit, and holds Python integers otherwise.
NumPy wraps int64 silently, so sums and products go through the functions here.
"""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[Any]

INT64_LIMIT = 2**63


def integers(values: Any) -> Integers:
    """Return whole numbers as a one-dimensional array of the narrower type that holds them all."""
    if isinstance(values, np.ndarray) and values.dtype.kind == "u":
        values = values if largest(values) < INT64_LIMIT else values.astype(object)
    try:
        return np.asarray(values, dtype=np.int64)
    except OverflowError:
        if set(map(type, values)) == {int}:
            return np.array(values, dtype=object)
        return np.array([int(value) for value in values], dtype=object)


def largest(values: Integers) -> int:
    """Return the greatest of non-negative values, or 0 if there is none."""
    return int(values.max(initial=0))


def product(left: Integers, right: Integers) -> Integers:
    """Multiply non-negative values element by element."""
    if largest(left) * largest(right) < INT64_LIMIT:
        return integers(left * right)
    return integers(left.astype(object) * right.astype(object))


def dot(left: Integers, right: Integers) -> int:
    """Return the sum of the products of values of any sign. It is quick where most of `right` is zero."""
    used = np.flatnonzero(right)
    return int(left[used].astype(object) @ right[used].astype(object))


def summable(values: Integers) -> Integers:
    """Return non-negative values in a type in which no sum of them overflows."""
    if values.dtype == object or values.sum(dtype=float) < INT64_LIMIT / 2:
        return values
    return values.astype(object)


def reduce_rows(operation: np.ufunc, values: Integers, start: NDArray[np.int64]) -> Integers:
    """Reduce each `values[start[i]:start[i + 1]]` with `np.add` or `np.gcd`; an empty one gives 0."""
    values = summable(values) if operation is np.add else values
    result = np.zeros(len(start) - 1, dtype=values.dtype)
    filled = start[:-1] < start[1:]
    result[filled] = operation.reduceat(values, start[:-1][filled])
    return integers(result)


@dataclass(frozen=True, eq=False)
class Rationals:
    """An array of non-negative rationals in lowest terms."""

    numerator: Integers
    denominator: Integers

    def __post_init__(self) -> None:
        self.numerator.flags.writeable = self.denominator.flags.writeable = False

    @classmethod
    def of(cls, numerator: Any, denominator: Any = None) -> Self:
        """Return `numerator / denominator`, both sequences of whole numbers."""
        top = integers(numerator)
        bottom = np.ones(len(top), np.int64) if denominator is None else integers(denominator)
        common = np.gcd(top, bottom)
        return cls(integers(top // common), integers(bottom // common))

    def __len__(self) -> int:
        return len(self.numerator)

    def __getitem__(self, position: int) -> Fraction:
        return Fraction(int(self.numerator[position]), int(self.denominator[position]))

    def __mul__(self, other: "Rationals") -> "Rationals":
        top, bottom = product(self.numerator, other.numerator), product(self.denominator, other.denominator)
        return Rationals.of(top, bottom)

    def take(self, positions: NDArray[Any]) -> "Rationals":
        return Rationals(self.numerator[positions], self.denominator[positions])

    def floats(self) -> NDArray[np.float64]:
        return np.asarray(self.numerator / self.denominator, np.float64)


def text(number: Fraction | int) -> str:
    """Return `"8/3"` or `"22626"`. Unlike `str`, it works past 4,300 digits."""
    top = str(Decimal(int(number.numerator)))
    return top if number.denominator == 1 else f"{top}/{Decimal(int(number.denominator))}"


def from_text(written: str) -> Fraction:
    """Undo `text`. For our own output only: `formats` reads what people write."""
    top, _, bottom = written.partition("/")
    return Fraction(int(Decimal(top)), int(Decimal(bottom or 1)))
