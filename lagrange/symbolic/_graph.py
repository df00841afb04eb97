"""The numbers of a traced function, as a graph whose exact values are found only on demand.

A branch that is not taken, or a check of the input, therefore costs nothing and cannot fail.
"""

import contextlib
import math
import operator
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import sympy

from ._functions import Functions
from ._special import step
from ._values import NoFormula, Value


class Node:
    """One number of a traced function. A truth value is 0 or 1.

    Attributes:
        sample: Its floating-point value on the sample orbit.
        varies: Whether it depends on the orbit or the time, so that the sample cannot decide a branch.
    """

    __slots__ = ("known", "operands", "rule", "sample", "varies")

    def __init__(self, sample: Any, rule: Callable[..., Any], *operands: "Node", varies: bool = False) -> None:
        self.sample, self.rule, self.operands = np.float64(1) * sample, rule, operands
        self.varies: bool = varies or any(operand.varies for operand in operands)
        self.known: Value | None = None

    @property
    def value(self) -> Value:
        """The node's exact value.

        It is found without recursion, since the graph may be deeper than Python's stack. A rule may return another
        node, whose value is then used.
        """
        waiting = [self]
        while waiting:
            node = waiting[-1]
            if node.known is not None:
                waiting.pop()
            elif missing := [operand for operand in node.operands if operand.known is None]:
                waiting += missing
            elif isinstance(result := node.rule(*(operand.known for operand in node.operands)), Node):
                node.rule, node.operands = (lambda value: value), (result,)
            else:
                node.known = result
        assert self.known is not None
        return self.known


class Graph:
    """Makes nodes. A product or a sum with zero is simplified at once, since most terms of a derivative are zero.

    Attributes:
        holds_exponents: Whether a parameter that makes a whole or half-integer exponent is replaced by its number, as
            an exact mean needs.
        exponents: The nodes of those parameters.
    """

    def __init__(self, algebra: Functions, exact: Callable[[float], Value], holds_exponents: bool) -> None:
        self.algebra, self._exact, self.holds_exponents = algebra, exact, holds_exponents
        self.exponents: set[Node] = set()
        self._converting = False
        self._constants: dict[float, Node] = {}
        self.zero, self.one = self.constant(0), self.constant(1)

    @contextlib.contextmanager
    def converting(self, begins: bool) -> Iterator[None]:
        """If `begins` is true, the nodes that are made in this context take every sign from the sample orbit."""
        before, self._converting = self._converting, self._converting or begins
        try:
            yield
        finally:
            self._converting = before

    def constant(self, number: Any) -> Node:
        if np.iscomplexobj(number):
            return self.complex(self.constant(number.real), self.constant(number.imag))
        number = float(number)
        if not math.isfinite(number):
            return self.failure(f"the number {number}", sample=number, varies=False)
        if number not in self._constants:
            self._constants[number] = Node(number, lambda: self._exact(number))
        return self._constants[number]

    def complex(self, real: Node, imaginary: Node) -> Node:
        return self.add(real, self.multiply(imaginary, Node(1j, lambda: self.algebra.i)))

    def part(self, imaginary: bool, x: Node) -> Node:
        """Return the real or the imaginary part of x."""
        return Node(x.sample.imag if imaginary else x.sample.real, lambda y: self.algebra.parts(y)[imaginary], x)

    def given(self, value: Value, varies: bool = False) -> Node:
        return Node(value.sample, lambda: value, varies=varies) if value else self.zero

    def failure(self, what: str, sample: float = math.nan, varies: bool = True) -> Node:
        def fail() -> None:
            raise NoFormula(what)

        return Node(sample, fail, varies=varies)

    def add(self, x: Node, y: Node) -> Node:
        if x is self.zero or y is self.zero:
            return y if x is self.zero else x
        return Node(x.sample + y.sample, operator.add, x, y)

    def negative(self, x: Node) -> Node:
        return x if x is self.zero else Node(-x.sample, operator.neg, x)

    def subtract(self, x: Node, y: Node) -> Node:
        return self.zero if x is y else self.add(x, self.negative(y))

    def multiply(self, x: Node, y: Node) -> Node:
        if x is self.zero or y is self.one:
            return x
        return y if y is self.zero or x is self.one else Node(x.sample * y.sample, operator.mul, x, y)

    def divide(self, x: Node, y: Node) -> Node:
        return self.multiply(x, self.power(y, self.constant(-1)))

    def power(self, x: Node, exponent: Node) -> Node:
        if x is self.one or (x is self.zero and exponent.sample > 0):
            return x
        whole = x.varies and not exponent.varies and not exponent.sample.real % 0.5
        sources = [exponent] * whole
        while sources:
            self.exponents.add(node := sources.pop())
            sources += [operand for operand in node.operands if operand not in self.exponents]
        return self.apply(sympy.Pow, np.power, x, exponent)

    def apply(self, function: Callable[..., Any], numerical: Callable[..., Any], *operands: Node) -> Node:
        sample = numerical(*(operand.sample for operand in operands))
        if sample == 0 and all(operand is self.zero for operand in operands):
            return self.zero
        signs = self.algebra.at_sample if self._converting else contextlib.nullcontext

        def rule(*values: Value) -> Value:
            with signs():
                return self.algebra.apply(function, *values)

        return Node(sample, rule, *operands)

    def greater(self, x: Node, y: Node) -> Node:
        if (
            self._converting
            or not (x.varies or y.varies)
            or any(not z.varies and not np.isfinite(z.sample) for z in (x, y))
        ):
            return self.constant(x.sample > y.sample)
        return self.apply(step, lambda difference: difference > 0, self.subtract(x, y))

    def equal(self, x: Node, y: Node) -> Node:
        if not (x.varies or y.varies) or x is y or not np.isfinite(y.sample):
            return self.constant(x.sample == y.sample or (x is y and x.varies))
        return Node(x.sample == y.sample, self.algebra.equal, x, y)

    def negation(self, x: Node) -> Node:
        return self.subtract(self.one, x) if x.varies else self.constant(not x.sample)

    def either(self, x: Node, y: Node) -> Node:
        return self.negation(self.multiply(self.negation(x), self.negation(y)))

    def select(self, which: Node, *cases: Node) -> Node:
        if not which.varies:
            return cases[int(which.sample)]
        if len(cases) != 2:
            return self.failure("a choice among several branches")
        if cases[0] is cases[1]:
            return cases[0]

        def choose(truth: Value) -> Node:
            if truth.rational is not None:
                return cases[int(truth.rational)]
            return self.add(cases[0], self.multiply(which, self.subtract(cases[1], cases[0])))

        return Node(cases[bool(which.sample)].sample, choose, which)
