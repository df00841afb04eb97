"""Averaging over the orbit: secular rates, mean elements, and propagation in them.

docs/secular.md gives the method. All the work is done in the elements Z = (a, f, g, h, k, λ) of a `MeanLongitudeSet`,
in which λ is the mean longitude. δ stands for their perturbed rates, δ₁ and δ₂ for its first and second orders, and ξ
for the periodic (short-period) terms. The files use these words:

- A *term* is one summand of the perturbation, such as J2. But "the periodic terms" of an orbit are its ξ.
- A *phase* is an angle that is averaged over: a body's mean longitude, or the phase of a term that is periodic in time.
  A term with no such phase is *steady*, and any change of it in time counts as slow.
- A *piece* is the part of one body's rates that depends on the body's own phase and on one given *second phase*, or on
  no second phase. The Moon's pull on a satellite is one piece, and all the steady terms together are another.
- A *family* is a set of pieces that have the same terms and the same shape of grid, and so are computed together.
- A *sheet* is the grid of points on which a piece is sampled. One axis runs over the *nodes* (quadrature points) on the
  orbit, and the other over values of the second phase. The *sizes* of a theory are the lengths of these axes.
- A *pose* is the numbers that tell a term where it is in its second phase, such as the position of a third body.
- A *patch* is a sheet together with the quadrature weights and the rates of its two phases, so that it can take means
  and solve for periodic terms. The *torus* holds all the patches of one mean orbit.
- A *share* is a vector with a weight for each term, which says how much of that term takes part. A share of ones gives
  the whole perturbation, and a unit vector gives one term alone.
- A *wave* is one Fourier harmonic of a body's periodic terms in a third phase, which is not an axis of the sheet.
- The *drift* is the first-order mean rates, and the *strength* is the small parameter of the theory.
- The *haste* is the angular frequency at which the steady terms change in time, divided by the mean motion.
- The *roughness* of an axis is the largest amplitude among the highest quarter of the harmonics that its nodes resolve,
  divided by the largest amplitude of all. It is small if there are enough nodes.
- A *survey* is a first-order look at an orbit, which finds its spectra, drift, strength, haste and resonances.
- A *segment* is one step of the integrator, and a *sweep* evaluates the mean rates at all of a segment's Gauss nodes.

The files are best read in this order:

1. The average at one orbit. `theory` chooses the phases and the families, `quadrature` integrates over a revolution,
   and `expansion` gives δ on a sheet. `patch` solves one piece, `torus` couples the pieces, `third_phase` adds the
   second-order terms in three phases, and `averaging` assembles the mean rates and ξ.
2. Its checks. `survey` takes the spectra, `resolution` chooses the sizes from them, `error` estimates the neglected
   orders, and `validity` raises the errors and gives the warnings.
3. The public functions of one orbit. `conversion` goes between the user's element set and Z, for `rates` and
   `mean_elements`.
4. Propagation. `monopole` moves a force in 1/r² into μ, `flow` states the averaged equations, `iteration` and
   `collocation` integrate them, and `integration` starts again if more nodes are needed. `sampling` picks the orbits at
   which the run is checked, `trajectory` is the result, and `propagate` is the entry point.
5. `frequencies` analyses a signal, and uses none of the others.
"""
