"""An unrolled function that is mapped inside a loop has the right derivative."""

import jax
import jax.numpy as jnp
import numpy as np

from lagrange_runtime import unrolled
from tests.support import close


def test_the_batch_stays_on_its_axis():
    """All the axes have one length, so that an exchange of two raises no error."""
    rows = jnp.arange(1.0, 28).reshape(3, 3, 3)

    def mapped(k):
        def one(row):
            return unrolled(lambda r: (k * r**2, jnp.zeros(3) * r), row)

        return jax.lax.map(lambda _: jax.vmap(one, 1)(rows), np.zeros(1))

    squares, zeros = jax.jvp(mapped, (2.0,), (1.0,))[1]
    close(squares[0], np.swapaxes(rows, 0, 1) ** 2, 1e-15)
    assert not np.any(zeros)
