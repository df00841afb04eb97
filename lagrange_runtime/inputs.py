"""Turn what users pass into double-precision arrays, and say clearly when it cannot be done."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

jax.config.update("jax_enable_x64", True)

_ROOT = Path(__file__).parent.parent
_LIBRARY_FOLDERS = tuple(
    f"{_ROOT / name}{Path('/')}" for name in ("elements", "gauges", "lagrange", "lagrange_runtime")
)


class PrecisionWarning(UserWarning):
    """A value arrived in less than double precision."""


def is_traced(*trees: Any) -> bool:
    """Whether any value is hidden by a JAX transformation, so that no error can be raised about it."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))


def warn(message: str, category: type[Warning]) -> None:
    """Warn, pointing at the line of the user's code that called the library."""
    frame, level = sys._getframe(), 1
    while frame.f_back and (
        frame.f_code.co_filename.startswith(_LIBRARY_FOLDERS)
        or frame.f_globals.get("__name__", "").startswith("equinox")
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def as_array(value: Any, name: str, *, unit: str | None = None, shape: tuple[int, ...] | None = None) -> Array:
    """A finite float64 array from numbers, lists or astropy quantities.

    A quantity is converted to SI and radians; `unit` is the SI unit that it must be convertible to.
    """
    array = as_numbers(value, name, unit=unit, shape=shape)
    if isinstance(value, Array) and value.dtype == jnp.float64 and not jax.typeof(value).weak_type:
        return value
    return jnp.asarray(array, dtype=jnp.float64)


def as_numbers(value: Any, name: str, *, unit: str | None = None, shape: tuple[int, ...] | None = None) -> Any:
    """As `as_array`, but a value that is not traced stays with NumPy, which is quicker on a few numbers."""
    if type(value) in (int, float) and not shape and abs(value) < 1e300:
        return np.array(value, float)
    if type(value) is np.ndarray and value.dtype == float and shape in (None, value.shape) and np.isfinite(value).all():
        return value.copy()
    value = _without_units(value, name, unit)
    try:
        array: Any = jnp.asarray(value) if is_traced(value) else np.asarray(value)
        if array.dtype == object and all(isinstance(item, int | float) for item in array.flat):
            array = array.astype(float)  # Python integers beyond 64 bits
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a number or a regular array of numbers, not {value!r}") from error
    if not (jnp.issubdtype(array.dtype, jnp.floating) or jnp.issubdtype(array.dtype, jnp.integer)):
        raise ValueError(f"{name} must be made of real numbers, not {value!r}")
    if shape is not None and array.shape != shape:
        wanted = f"have shape {shape}" if shape else "be a single number (use jax.vmap for several)"
        raise ValueError(f"{name} must {wanted}, but has shape {array.shape}")
    if isinstance(array, np.ndarray) and not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds {array[~np.isfinite(array)].flat[0]}")
    if jnp.issubdtype(array.dtype, jnp.floating) and array.dtype.itemsize < 8:
        _warn_of_lost_digits(array, name)
    return array.astype(float)


def as_positive(value: Any, name: str, *, unit: str | None = None) -> Array:
    """As `as_array`, for a single number that must be above zero."""
    array = as_array(value, name, unit=unit, shape=())
    if not is_traced(value) and np.asarray(value := _without_units(value, name, unit)) <= 0:
        raise ValueError(f"{name} must be positive, but is {float(value):g}")
    return array


@contextmanager
def tracing(what: str) -> Iterator[None]:
    """Explain the errors that JAX raises when it traces a user's function that was written for NumPy."""
    try:
        yield
    except jax.errors.TracerBoolConversionError as error:
        raise ValueError(
            f"{what} branches on a value with Python's if, min or max, which JAX cannot trace: "
            "use jax.numpy's jnp.where, jnp.minimum or jnp.maximum"
        ) from error
    except (
        jax.errors.ConcretizationTypeError,
        jax.errors.TracerArrayConversionError,
        jax.errors.TracerIntegerConversionError,
    ) as error:
        raise _numpy_error(what) from error
    except ValueError as error:
        if isinstance(error.__cause__, jax.errors.ConcretizationTypeError):  # storing into a NumPy array
            raise error if "jax.numpy" in str(error) else _numpy_error(what) from error.__cause__
        raise


def _numpy_error(what: str) -> ValueError:
    return ValueError(
        f"{what} passes its arguments to NumPy, math or float(), which JAX cannot differentiate: "
        "use jax.numpy instead (import jax.numpy as jnp)"
    )


def _without_units(value: Any, name: str, unit: str | None) -> Any:
    if isinstance(value, list | tuple):
        return [_without_units(item, name, unit) for item in value]
    if not (hasattr(value, "unit") and hasattr(value, "to_value")):
        return value
    from astropy import units  # already imported by whoever made the quantity

    if unit is None:
        return value.si.value
    for equivalencies in ([], units.dimensionless_angles() if unit in ("rad", "rad/s") else []):
        if value.unit.is_equivalent(unit, equivalencies):
            return value.to_value(unit, equivalencies)
    raise ValueError(f"{name} is in {value.unit}, which cannot be converted to {unit or 'a pure number'}")


def _warn_of_lost_digits(array: Any, name: str) -> None:
    precision = jnp.finfo(array.dtype)
    lost = f"only about {precision.precision + 1} digits"
    if isinstance(array, np.ndarray) and array.size:
        lost += f" (its largest value is rounded to the nearest {float(np.spacing(np.abs(array).max())):.2g})"
    warn(
        f"{name} is {array.dtype}, which holds {lost}. It is widened to float64, but the precision "
        "already lost cannot be restored: create it as float64.",
        PrecisionWarning,
    )
