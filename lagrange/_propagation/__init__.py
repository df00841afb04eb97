"""A run as a user asks for it, and its result.

The integration itself is in `lagrange._integrate`, whose docstring defines *run*, *leg*, *segment*, *point*, *guide*,
*load*, *strain*, *sample* and *table*. The files here also use these words:

- The *physical state* is the position and the true velocity, v = g + Φ. The *state on the conic* has the same position
  and the velocity g, which is the one that the elements give.
- A *path* is a `Trajectory`. A *batch* is several orbits that are propagated independently by one call.
- A *report* is a function that is told what fraction of the work is done.
- In the search for events, a *place* is a signed time, counted from the start of a segment or from t0. A *reading*
  holds the events' functions at some places, and their *noise* is their rounding error.
- A *piece* is a part of a segment on which one Chebyshev series resolves each event's function.
- A *watch* follows the sign of one event's function along a leg.

The files are best read in this order:

1. A run. `propagate` is the entry point, `execute` checks its arguments and raises its errors, `batches` runs many
   orbits, `progress` reports on them, and `trajectory` is the result.
2. Events. `events` defines them, `search` steps through a run to look for them, and `roots` finds them on a segment.
3. What is built on a run. `compare` repeats it in several gauges, `along` integrates further quantities along it,
   `derivatives` gives its Jacobian, and `sensitivity` gives the state-transition matrix and the chaos indicator MEGNO.
"""
