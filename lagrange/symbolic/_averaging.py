"""Means and periodic integrals over the mean anomaly M, exact in the eccentricity.

Let f be the true anomaly, η = √(1 − e²) and ρ = 1 + e cos f = p/r, so that dM = η³ df/ρ². The functions that can be
averaged are sums of terms ρᵏ and ρᵏ sin f, for whole k of either sign. Their integrals are such sums again, plus
multiples of two functions with zero mean: the equation of the centre φ = f − M, and Λ = ln ρ − ⟨ln ρ⟩. Angle brackets
denote the mean over M.
"""

import functools
from collections.abc import Callable

import numpy as np
import sympy

from elements import solve_kepler

from ._calculus import Substitution
from ._functions import FUNCTION_RANK
from ._legend import Entry, Legend
from ._special import operation, step
from ._values import NoFormula, Value, product
from ._writing import Writer

_NODES = 8192
"""The number of quadrature nodes for the functions that are not elementary.

It gives their values to rounding error up to e = 0.9999.
"""


class NotExact(NoFormula):
    """Raised for a function whose mean has no closed form, but may have a series in e."""


class Exact:
    """The averaging of a function of the true anomaly."""

    def __init__(self, legend: Legend) -> None:
        self.legend, self.orbit, self.algebra = legend, legend.orbit, legend.algebra
        self.cos, self.sin = self.algebra.turn(self.orbit.f)
        centre = sympy.Add(self.orbit.f.generator.shown, -self.orbit.M.generator.shown)
        self.phi, self.log = (self.algebra.new(0.1, shown, rank=FUNCTION_RANK) for shown in (centre, sympy.nan))
        self._integral_of_power = functools.cache(self._integral_of_power)  # type: ignore[method-assign]
        self._special = functools.cache(self._special)  # type: ignore[method-assign]

    def prepare(self, x: Value) -> Value:
        """Return x unchanged if it can be averaged exactly, and otherwise raise `NoFormula`."""
        f = self.orbit.f.generator
        for generator in x.generators:
            if f in generator.symbols and self.algebra.of(generator) not in (self.cos, self.sin):
                raise refusal(self.legend, self.algebra.of(generator))
        if f in (rest := self.algebra.whole(self._without_rho(x)[0].bottom)).symbols:
            factors = (self.algebra.whole(factor) for factor, _ in rest.top.factor()[1])
            raise refusal(self.legend, next(1 / factor for factor in factors if f in factor.symbols))
        return x

    def mean(self, x: Value) -> Value:
        """Return the mean of x over M. x may be linear in φ and Λ, plus quadratic terms with constant coefficients."""
        total = self.algebra.zero
        for j, with_phi in enumerate(x.powers(self.phi)):
            for k, part in enumerate(with_phi.powers(self.log)):
                if j + k == 0:
                    total += self._mapped(part, 0, self._mean_of_power)
                elif j + k == 1 and part:
                    total += self._by_parts(part, self.phi if j else self.log)
                elif j != k and part:  # φΛ is odd
                    total += part * self._special(bool(j), square=True)
        return total

    def integral(self, x: Value) -> Value:
        """Return the integral of x − ⟨x⟩ over M that has zero mean. x may hold φ and Λ with constant coefficients."""
        total, M = self.algebra.zero, self.orbit.M
        for function in (self.phi, self.log):
            if part := x.coefficient(function):
                total, x = total + part * self._special(function is self.phi, square=False), x - part * function
        total += self._mapped(x, 0, lambda k: self._integral_of_power(k).coefficient(M, 0))
        return total + self._mapped(x, 1, self._integral_of_odd)

    def finish(self, x: Value) -> Value:
        """Return x with the symbol Λ replaced by its formula."""
        if self.log.generator not in x.generators:
            return x
        eta = self.orbit.eta
        logarithm = self.algebra.apply(sympy.log, self.orbit.rho * (1 + eta) / (2 * eta**2))
        return Substitution(self.algebra, {self.log: logarithm + 1 - eta})(x)

    def _by_parts(self, x: Value, function: Value) -> Value:
        """Return ⟨xT⟩ = −⟨T′ ∫x dM⟩, where T is `function`, either φ or Λ, and T′ = dT/dM.

        Of the products that remain after this integration by parts, ⟨φφ′⟩ = ⟨ΛΛ′⟩ = 0 and ⟨Λφ′⟩ = −⟨φΛ′⟩.
        """
        eta, rho, integral = self.orbit.eta, self.orbit.rho, self.integral(x)
        slope = rho**2 / eta**3 - 1 if function is self.phi else -self.orbit.e * self.sin * rho / eta**3
        mean = -self.mean(integral.coefficient(self.phi, 0).coefficient(self.log, 0) * slope)
        if crossed := (-integral.coefficient(self.log) if function is self.phi else integral.coefficient(self.phi)):
            mean += crossed * (2 * self.algebra.apply(sympy.log, (1 + eta) / (2 * eta)) + 1 - eta)
        return mean

    def _without_rho(self, x: Value) -> tuple[Value, int]:
        """Return x ρᵐ and m, where m is the power of ρ in the denominator of x."""
        bottom, power = x.bottom, 0
        while (parts := divmod(bottom, self.orbit.rho.top))[1].is_zero():
            bottom, power = parts[0], power + 1
        return Value(self.algebra, x.top, bottom), power

    def _mapped(self, x: Value, odd: int, rule: Callable[[int], Value]) -> Value:
        """Return the terms of x in ρᵏ, or with `odd` those in ρᵏ sin f, with `rule(k)` in place of that factor."""
        algebra, e, (x, power) = self.algebra, self.orbit.e.top, self._without_rho(x)
        if len(halves := algebra.powers(x.top, self.sin.generator)) <= odd or halves[odd].is_zero():
            return algebra.zero
        parts = algebra.powers(halves[odd], self.cos.generator)
        degree = len(parts) - 1
        parts = [c * e ** (degree - j) for j, c in enumerate(parts)]
        for low in range(degree):  # Horner's shift, from powers of e cos f to powers of 1 + e cos f
            for j in reversed(range(low, degree)):
                parts[j] -= parts[j + 1]
        pairs = [(c, rule(k)) for k, c in enumerate(parts, -power) if not c.is_zero()]
        bottom = functools.reduce(
            lambda lcm, y: lcm * (y.bottom / lcm.gcd(y.bottom)), (y for _, y in pairs), algebra.unit
        )
        top = sum(product(c, y.top * (bottom / y.bottom)) for c, y in pairs)
        return algebra.quotient(algebra.reduced(top), bottom * x.bottom * e**degree)

    def _integral_of_odd(self, k: int) -> Value:
        """∫ρᵏ sin f dM."""
        even = self.log if k == 1 else (self.orbit.rho ** (k - 1) - self._mean_of_power(k - 1)) / (k - 1)
        return -(self.orbit.eta**3) / self.orbit.e * even

    def _mean_of_power(self, k: int) -> Value:
        return self._integral_of_power(k).coefficient(self.orbit.M)

    def _integral_of_power(self, k: int) -> Value:
        """Return Iₖ = ∫ρᵏ dM, by the recurrence η³ e ρᵐ sin f = (m + 1) Iₘ₊₃ − (2m + 1) Iₘ₊₂ + mη² Iₘ₊₁."""
        orbit, known = self.orbit, self._integral_of_power
        if k in (0, 2):
            return orbit.eta**3 * (orbit.M + self.phi) if k else orbit.M
        m = k - 3 if k > 2 else k - 1 if k < 0 else -1
        left = orbit.eta**3 * orbit.e * self.sin * orbit.rho**m
        weights = {m + 3: self.algebra.number(m + 1), m + 2: self.algebra.number(-2 * m - 1), m + 1: m * orbit.eta**2}
        return (left - self.algebra.sum(w * known(j) for j, w in weights.items() if w and j != k)) / weights[k]

    def _special(self, of_phi: bool, square: bool) -> Value:
        """Return a symbol for the integral of φ or Λ, or for the mean of its square, since none is elementary."""
        name, what = ("f", "the true minus the mean anomaly") if of_phi else ("r", "ln(p/r) minus its mean")
        meaning = f"the mean square of {what}" if square else f"the integral over M, with zero mean, of {what}"
        entry = Entry(meaning, functools.partial(_quadrature, of_phi, square))
        symbol = self.legend.symbol(f"{'sigma' if square else 'Psi'}_{name}", "mean", entry)
        return self.algebra.new(0.1, symbol, rank=FUNCTION_RANK)


def refusal(legend: Legend, culprit: Value) -> NoFormula:
    """Return the error that says why `culprit`, a function of the anomaly, has no mean in closed form."""
    generator, text = culprit.generators[0], str(Writer(legend.orbit)(culprit))
    text = text if len(text) < 90 else f"{text[:80]} …"
    if generator.function in (step, sympy.floor):
        return NoFormula(f"{operation(generator.function)} that can switch along the orbit")
    if not culprit.bottom.is_one():
        return NotExact(f"the operation 'division', in {text}")
    power = generator.arguments[1].rational if generator.function is sympy.Pow else None
    return NotExact(f"{operation(generator.function, power)}, in {text}")


def _quadrature(of_phi: bool, square: bool, e: float, mean_anomaly: float, t: float) -> float:
    """Evaluate a symbol of `Exact._special`, on nodes that start at `mean_anomaly` and are uniform in E.

    E is the eccentric anomaly.
    """
    anomaly = float(solve_kepler(mean_anomaly, e)) + 2 * np.pi * np.arange(_NODES) / _NODES
    weights, beta = 1 - e * np.cos(anomaly), e / (1 + np.sqrt(1 - e**2))
    centre = 2 * np.arctan2(beta * np.sin(anomaly), 1 - beta * np.cos(anomaly)) + e * np.sin(anomaly)
    values = centre if of_phi else np.mean(weights * np.log(weights)) - np.log(weights)
    if square:
        return float(np.mean(weights * values**2))
    harmonics = np.fft.rfft(weights * values)[1:] / (1j * np.arange(1, _NODES // 2 + 1))
    integral = np.fft.irfft(np.append(0, harmonics), _NODES)
    return float(integral[0] - np.mean(weights * integral))
