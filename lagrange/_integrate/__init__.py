"""The integration of the planetary equations, segment by segment.

docs/architecture.md gives the method. The files use these words:

- A *run* is one propagation of one orbit, or of one group of bodies. A *leg* is its part on one side of t0, and the
  leg's *span* is the signed time from t0 to its end.
- A *segment* is one step of the integrator, which may cover several revolutions. An *attempt* is one try at a segment,
  which is accepted or rejected. Counts of steps include the rejected attempts.
- The *coordinates* are the elements as one vector. A *point* holds them and the time, between two segments.
- A *survey* holds the scales of the orbit at a point, by which errors are weighed and segments are sized.
- A set's *phase* is the angle that places the body on its conic. It is one of the set's fields plus a *hidden phase*,
  which may depend on the other fields and on the time. A segment is *in angle* if its independent variable follows
  the phase, and otherwise *in time*.
- The *nodes* are the collocation points of a segment, which run from 0 at its start to 1 at its end.
- The *unknowns* are the changes of the coordinates since the start of the segment. In angle, the time takes the row of
  the phase. The *slopes* are their derivatives with respect to the node, and *rates* are derivatives in time.
- A *sweep* is one pass of Picard's iteration: it evaluates the slopes at all the nodes, and integrates them.
- A *tail* is a few high coefficients of an unknown's Chebyshev series, which estimate the error of truncating it.
- The *control* is the few numbers, such as the next step, that one attempt passes to the next. The *memory* is the
  larger arrays that it passes on, such as earlier solutions.
- The *rhythm* is the record of how many segments in a row have spanned the same whole number of turns. The solutions
  of such segments can be extrapolated to give a first guess.
- A *breakpoint* is where a force is not smooth: a *declared time*, or a *surface* on which a function of (r, v, t) is
  zero. The *gap* is a very short time, by which the force is taken to one side of a breakpoint.
- The *guide* is the angles (Ω, ω, M), followed continuously, from which the whole turns of any set's angles are found.
- A *load* is an array of further unknowns, such as integrals along the orbit, that is integrated beside the elements.
- The *strain* counts the steps that a nearly radial orbit has cost beyond those that the Cartesian set would need.
- A *sample* is the solution at one output time. Flattened, it is a *row* of the run's *table*.

The files are best read in this order:

1. The loop. `problem` defines what is integrated, a point, and the interface of a method. `survey` measures the orbit,
   `march` loops over the segments, `recorder` takes the samples, and `run` starts a leg and diagnoses its failure.
2. One segment. `picard` is the default method. `variable` defines the independent variable, `planning` chooses the
   length, `prediction` makes the first guess, `sweeps` iterates with the matrices of `chebyshev`, `judging` accepts or
   rejects, and `solution` interpolates. `breakpoints` finds where a segment must end. `runge_kutta` is another method.
3. The two ways to drive a run. `eager` steers it from Python, and `transformations` makes it one operation for `jit`,
   `vmap` and `grad`, whose derivatives `tangents` keeps accurate.
4. Additions. `winding` counts whole turns, `by_latitude` speeds up the classical sets, `carrying` adds a load, and
   `linearised` integrates the variational equations.
"""
