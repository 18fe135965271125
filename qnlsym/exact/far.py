"""A number that tends to infinity, to learn what a formula comes to far away and from where on."""

from dataclasses import dataclass
from typing import Any

from flint import fmpq, fmpq_poly


@dataclass
class Onset:
    """From ``n`` on, every comparison made so far comes out as it was answered."""

    n: int = 0

    def clear(self, polynomial: fmpq_poly) -> None:
        """Move past the roots of the polynomial."""
        if polynomial.degree() > 0:
            for root, _ in polynomial.complex_roots():
                self.n = max(self.n, int(root.real.upper().floor().unique_fmpz()) + 1)


class Far:
    """A rational function of n that is not constant, ordered by its values as n → +∞."""

    def __init__(self, numerator: fmpq_poly, denominator: fmpq_poly, onset: Onset) -> None:
        self.numerator, self.denominator, self.onset = numerator, denominator, onset

    def _new(self, numerator: fmpq_poly, denominator: fmpq_poly) -> "Far | fmpq":
        common = numerator.gcd(denominator)
        numerator, denominator = numerator // common, denominator // common
        if max(numerator.degree(), denominator.degree()) <= 0:
            return numerator[0] / denominator[0]
        return Far(numerator, denominator, self.onset)

    def __add__(self, other: Any) -> "Far | fmpq":
        numerator = self.numerator * other.denominator + other.numerator * self.denominator
        return self._new(numerator, self.denominator * other.denominator)

    def __mul__(self, other: Any) -> "Far | fmpq":
        return self._new(self.numerator * other.numerator, self.denominator * other.denominator)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Far":
        return Far(-self.numerator, self.denominator, self.onset)

    def __pow__(self, power: int) -> "Far | fmpq":
        if power >= 0:
            return self._new(self.numerator**power, self.denominator**power)
        self.onset.clear(self.numerator)
        return self._new(self.denominator**-power, self.numerator**-power)

    def _sign(self, other: Any) -> int:
        gap = self + -other
        if isinstance(gap, Far):
            product = gap.numerator * gap.denominator
            self.onset.clear(product)
            gap = product.leading_coefficient()
        return int(gap > 0) - int(gap < 0)

    def __lt__(self, other: Any) -> bool:
        return self._sign(other) < 0

    def __gt__(self, other: Any) -> bool:
        return self._sign(other) > 0

    def __abs__(self) -> "Far":
        return -self if self < 0 else self
