"""The implicit solve behind the canonical gauges, against the root of a quadratic."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from gauges._solve import fixed_offset
from tests.support import close

ORIGIN, MULTIPLES = np.array([0.3, -0.2, 0.5]), np.array([1, 2, 3])


def solved(strength, origin, multiples):
    return fixed_offset(lambda w: strength * multiples * w**2, origin)


def exact(strength, origin, multiples):
    """The point w = origin + d obeys k w² + w − origin = 0, with k the strength times the multiple."""
    return 2 * origin / (1 + jnp.sqrt(1 + 4 * strength * multiples * origin)) - origin


def over_strengths(fn):
    return lambda strength, *rest: jax.vmap(lambda each: fn(each, *rest))(strength * np.array([1, 0.5]))


TRANSFORMATIONS = {
    "value": lambda fn: fn,
    "forward, by a value that the shift closes over": jax.jacfwd,
    "reverse, by the origin": lambda fn: jax.jacrev(fn, 1),
    "second derivative of a batch": lambda fn: jax.hessian(over_strengths(fn)),
}


@pytest.mark.parametrize("name", TRANSFORMATIONS)
def test_the_offset_and_its_derivatives(name):
    found, expected = (jax.jit(TRANSFORMATIONS[name](fn))(0.1, ORIGIN, MULTIPLES) for fn in (solved, exact))
    close(found, expected, 1e-13)


def test_an_equation_with_no_root_gives_nan():
    assert np.isnan(solved(10.0, ORIGIN, MULTIPLES)).all()
