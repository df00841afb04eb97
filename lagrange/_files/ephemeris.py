"""The states of one object, as a file gave them."""

import dataclasses
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from elements import Label, State
from gauges import Osculating

from .._dynamics.reference import Reference

if TYPE_CHECKING:
    from astropy.time import Time

_STENCIL = 10


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Ephemeris:
    """Positions and velocities of shape (T, 3), in SI units, at `epochs`. Index it to take some of them.

    Attributes:
        centre: Such as "Earth" or "Sun". It is None if a table does not say, and so is `frame`.
        frame: "GCRS", "ICRF", "EME2000", "ecliptic", "ITRS", "TEME", "TOD", "MOD", or the file's own word for another.
        derived_velocity: Whether the file has no velocities, so that they come from the positions.
        frame_epoch: The instant at which a frame of date is held, if the file gives one.
    """

    name: str
    epochs: "Time"
    position: np.ndarray
    velocity: np.ndarray
    centre: str | None
    frame: str | None
    derived_velocity: bool = False
    frame_epoch: "Time | None" = None

    @classmethod
    def of(cls, name: str, epochs: "Time", rows: Any, centre: str | None, frame: str | None, **rest: Any) -> Self:
        """From rows of a position, with or without a velocity."""
        rows = np.asarray(rows, float)
        if not np.isfinite(rows).all():
            raise ValueError(f"the state at {epochs[np.isfinite(rows).all(axis=1).argmin()].isot} is too large to hold")
        if derived := rows.shape[1] == 3:
            rows = np.hstack([rows, _derivative((epochs - epochs[0]).sec, rows, name)])
        return cls(name, epochs, rows[:, :3], rows[:, 3:], centre, frame, derived, **rest)

    def __len__(self) -> int:
        return len(self.position)

    def __getitem__(self, index: Any) -> Self:
        rows = np.atleast_1d(np.arange(len(self))[index])
        return dataclasses.replace(
            self, epochs=self.epochs[rows], position=self.position[rows], velocity=self.velocity[rows]
        )

    def state(self, index: int = 0) -> State:
        """A start for `propagate`. Its label holds the centre and the frame, so that a system in others refuses it."""
        origin = (self.centre, self.frame) if self.centre and self.frame else None
        return State(self.position[index], self.velocity[index], label=Label(Osculating.name, origin=origin))

    def to_frame(self, frame: str) -> Self:
        """The same motion in other axes, about the same centre. The GCRS has the axes of the ICRF."""
        from ..sky._frames import OF_THE_EARTH, frame_name, transformed

        source, target = self._known("frame"), frame_name(frame)
        if target == source and self.frame_epoch is None:
            return self
        if (own := {source, target} & {*OF_THE_EARTH}) and self._known("centre") != "Earth":
            raise ValueError(
                f"the {min(own)} is centred on the Earth, but {self.name} is given about {self.centre!r}: use "
                'to_frame("ICRF") for the same axes, or to_centre("Earth") first'
            )
        rows = transformed(np.hstack([self.position, self.velocity]), self.epochs, source, target, self.frame_epoch)
        return dataclasses.replace(self, position=rows[:, :3], velocity=rows[:, 3:], frame=target, frame_epoch=None)

    def to_centre(self, centre: str) -> Self:
        """The same motion about another body of DE440, in the ICRF."""
        from ..sky._ephemeris import known_body, relative_state, require_span
        from ..sky._time import offline

        own, centre = self.to_frame("ICRF"), known_body(centre)
        with offline():
            tdb = self.epochs.tdb
        require_span(tdb.jd.min(), tdb.jd.max())
        shift = relative_state(self._known("centre"), centre, tdb.jd1, tdb.jd2).T
        return dataclasses.replace(
            own, position=own.position + shift[:, :3], velocity=own.velocity + shift[:, 3:], centre=centre
        )

    def for_system(self, system: Any) -> tuple[np.ndarray, Self]:
        """The system's times at these epochs, and the states in its frame. Another centre is an error."""
        from ..sky import seconds

        if not isinstance(reference := getattr(system, "reference", None), Reference):
            raise ValueError("the system has no epoch or frame: make it with earth_system or solar_system")
        if self._known("centre") != reference.centre:
            raise ValueError(
                f"{self.name} is given about {self.centre!r}, but the system is about {reference.centre!r}: use "
                f"to_centre({reference.centre!r})"
            )
        return seconds(self.epochs, reference), self.to_frame(reference.frame)

    def _known(self, what: str) -> str:
        if (value := getattr(self, what)) is None:
            raise ValueError(
                f"the file does not give its {what}: add a line '# {what}: …' above its header "
                f"(in Python, you can also pass {what}= to read)"
            )
        return value

    def __repr__(self) -> str:
        span = f" from {self.epochs[0].isot} to {self.epochs[-1].isot} {self.epochs.scale.upper()}" if len(self) else ""
        return f"Ephemeris({self.name!r}: {len(self)} states{span}, about {self.centre}, in {self.frame})"


def _derivative(times: np.ndarray, values: np.ndarray, name: str) -> np.ndarray:
    """That of the polynomial through the nearest ten points, taken from one side of a gap where there are enough."""
    count, size = len(times), min(len(times), _STENCIL)
    if count < 2 or not (np.diff(times) > 0).all():
        raise ValueError(f"{name} has no velocities, and they cannot be derived without positions at rising times")
    rows, starts = np.arange(count), np.clip(np.arange(count)[:, None] - np.arange(size), 0, count - size)
    candidates = starts[..., None] + np.arange(size)
    distances = abs(times[candidates] - times[:, None, None])
    stencil = candidates[rows, np.log(np.where(distances > 0, distances, 1)).sum(axis=2).argmin(axis=1)]
    gaps = times[stencil] - times[:, None]
    weights = 1 / (gaps[:, :, None] - gaps[:, None] + np.eye(size)).prod(axis=2)
    factors = np.where(gaps == 0, 0, -weights / weights[gaps == 0][:, None] / np.where(gaps == 0, 1, gaps))
    return np.einsum("ts,tsk->tk", factors, values[stencil] - values[:, None])
