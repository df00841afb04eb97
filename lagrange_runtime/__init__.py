"""How a traced function is run: its inputs, its compilation and its cache. This package knows no astronomy.

It is private to the distribution. Importing it turns on JAX's 64-bit mode. docs/architecture.md gives the design.
The files use these words:

- A *trace* (JAX's "jaxpr") is the list of operations that JAX records by calling a function with placeholders. Each
  operation is an *equation*, which applies a *primitive* such as `add`. XLA is the compiler that JAX hands a trace to.
- A *pytree* is a nest of containers whose *leaves* are arrays. Its *static* parts are fixed when a function is traced.
- A *transformation* is `jax.jit`, `jax.vmap`, `jax.grad` or the like. Under one, values are placeholders.
- A *job* is a `compiled` function for one kind of arguments: their static values, structure, shapes and types.
- A *program* is a job's trace as a list of NumPy *steps*, and an *executable* is its machine code.
- *Work* is the cost of running a program, counted and not timed, in units of about a microsecond. A job's *price* is
  the estimated cost of compiling it, in the same units. The job is compiled when its work would exceed its price.
- A *heavy* job does most of the work of a call to the library, as the integrator's loop does, and has a higher price
  for each step. Any other job is *light*.
- To *unroll* a function is to take its small arrays apart into *entries*. An entry is a constant, a scalar, or an
  array over the *nodes*, which are the points at which the function is evaluated all at once.
- Code is *one function* if XLA emits it as a single routine of machine code, and not as many small loops that are
  dispatched in turn. A *mark* asks XLA for that.

The files are best read in this order:

1. Values. `module` is the base class, `inputs` checks a user's numbers, and `function` wraps a user's function.
2. Running a job. `compiling` defines `compiled`, `choice` decides when to compile, `evaluate` runs a trace on NumPy,
   and `notice` tells the user of a long compilation.
3. The cache on disk. `cache` stores the executables, and `fingerprints` names them.
4. Speed. `unroll` rewrites a trace for XLA, `packing` passes many arrays as one, and `blocks` maps a function over a
   batch in blocks of one size.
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
