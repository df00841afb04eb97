"""How a traced function is run: its inputs, its compilation and its cache. This package knows no astronomy.

It is private to the distribution. Importing it turns on JAX's 64-bit mode.
"""

from .blocks import in_blocks
from .cache import use_cache
from .choice import compilation, expecting
from .compiling import compiled, is_for_numpy, is_transforming, together
from .function import ByIdentity, UserFunction, accepts, function_name
from .inputs import PrecisionWarning, as_array, as_numbers, as_positive, is_traced, tracing, warn
from .module import Module
from .packing import Packed, unpacked
from .unroll import in_loop, unrolled
from .unroll.one_function import compiled_whole, product

__all__ = [
    "ByIdentity",
    "Module",
    "Packed",
    "PrecisionWarning",
    "UserFunction",
    "accepts",
    "as_array",
    "as_numbers",
    "as_positive",
    "compilation",
    "compiled",
    "compiled_whole",
    "expecting",
    "function_name",
    "in_blocks",
    "in_loop",
    "is_for_numpy",
    "is_traced",
    "is_transforming",
    "product",
    "together",
    "tracing",
    "unpacked",
    "unrolled",
    "use_cache",
    "warn",
]
