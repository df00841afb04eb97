"""The states of one object, as a file gave them."""

import dataclasses
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from elements import Label, State
from gauges import Osculating
from lagrange_runtime import warn

from .._dynamics.reference import Reference
from . import velocities
from .covariances import Covariances, follows_the_orbit, from_local_axes

if TYPE_CHECKING:
    from astropy.time import Time


_LARGEST = 1e100
"""The largest component of a state. Above it, the powers that the checks compute would overflow."""


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Ephemeris:
    """The states of one object at T epochs. Index or slice it to take some of them.

    Attributes:
        epochs: The instants, as an astropy `Time`.
        position: An array of shape (T, 3), in metres.
        velocity: An array of shape (T, 3), in metres per second.
        centre: The origin, such as "Earth" or "Sun". It is None if a table does not name it.
        frame: "GCRS", "ICRF", "EME2000", "ecliptic", "ITRS", "TEME", "TOD" or "MOD". Any other frame keeps the file's
            own word, and cannot be converted. It is None if a table does not name it.
        derived_velocity: Whether the file lacks some or all velocities, so that those come from the positions.
        frame_epoch: The instant at which a frame of date is held, if the file gives one.
        covariance: The covariances of a CCSDS message, each with its epoch and frame, or None if it has none.
    """

    name: str
    epochs: "Time"
    position: np.ndarray
    velocity: np.ndarray
    centre: str | None
    frame: str | None
    derived_velocity: bool = False
    frame_epoch: "Time | None" = None
    covariance: Covariances | None = None

    @classmethod
    def of(cls, name: str, epochs: "Time", rows: Any, centre: str | None, frame: str | None, **rest: Any) -> Self:
        """Make an ephemeris from rows of a position, or of a position and a velocity.

        Velocities that are absent or NaN are derived from the positions. The others are checked against them.
        """
        from ..sky._ephemeris import MU
        from ..sky._time import UTC_BEGINS, offline

        rows = np.asarray(rows, float)
        rows = np.hstack([rows, np.full((len(rows), 6 - rows.shape[1]), np.nan)])
        missing = np.isnan(rows[:, 3:]).all(axis=1)
        if not (
            held := (abs(rows[:, :3]) < _LARGEST).all(axis=1) & (missing | (abs(rows) < _LARGEST).all(axis=1))
        ).all():
            raise ValueError(f"the state at {epochs[held.argmin()].isot} is too large to hold")
        if epochs.scale == "utc" and epochs.jd.min() < UTC_BEGINS:
            warn(
                f"{name} has epochs in UT before 1962, and the file does not say how far UT was then from a uniform "
                "time. They may be off by many seconds: give them in TDB or TT, or ask Horizons for its delta-T",
                UserWarning,
            )
        with offline():
            times = (epochs - epochs[0]).sec
        mu = MU["Sun"] if centre == "Solar System Barycenter" else MU.get(centre or "")
        mu = mu or MU.get((centre or "").removesuffix(" Barycenter"))
        if not missing.all():
            rows[~missing, 3:] = velocities.checked(name, times[~missing], rows[~missing], mu, centre == "Earth")
        if missing.any():
            rows[missing, 3:] = velocities.derived(name, times, rows[:, :3], mu, np.flatnonzero(missing))
        return cls(name, epochs, rows[:, :3], rows[:, 3:], centre, frame, bool(missing.any()), **rest)

    def __len__(self) -> int:
        return len(self.position)

    def __getitem__(self, index: Any) -> Self:
        rows = np.atleast_1d(np.arange(len(self))[index])
        epochs = self.epochs[rows]
        covariance = None if self.covariance is None else self.covariance._for_states(rows, epochs)
        return dataclasses.replace(
            self, epochs=epochs, position=self.position[rows], velocity=self.velocity[rows], covariance=covariance
        )

    def state(self, index: int = 0) -> State:
        """Return one state, as a start for `propagate`. A system with another centre or frame refuses it."""
        origin = (self.centre, self.frame) if self.centre and self.frame else None
        return State(self.position[index], self.velocity[index], label=Label(Osculating.name, origin=origin))

    def covariance_at(self, index: int = 0) -> np.ndarray:
        """The 6×6 covariance of `state(index)`, in SI units and in the frame of the states.

        It is converted from whatever frame the file gave it in, so it can go straight to `propagate_covariance`.
        """
        row, rows = range(len(self))[index], [] if self.covariance is None else self.covariance.rows.tolist()
        if row not in rows:
            others = ", ".join(str(each) for each in rows if each >= 0)
            remedy = f"the states that have one are {others:.200}" if others else "none of its states has one"
            raise ValueError(f"{self.name} has no covariance at the epoch of state {row}: {remedy}")
        return self._covariance_in(self._known("frame"), rows.index(row), self.frame_epoch)

    def to_frame(self, frame: str) -> Self:
        """The same motion in other axes, about the same centre. The GCRS has the axes of the ICRF.

        Covariances are converted too. One in a frame that follows the orbit, or in an unknown frame, stays in it.
        """
        from ..sky._frames import FRAMES, OF_THE_EARTH, frame_name, transformed

        source, target = self._known("frame"), frame_name(frame)
        if target == source and self.frame_epoch is None:
            return self
        if (own := {source, target} & {*OF_THE_EARTH}) and self._known("centre") != "Earth":
            raise ValueError(
                f"the {min(own)} is centred on the Earth, but {self.name} is given about {self.centre!r}: use "
                'to_frame("ICRF") for the same axes, or to_centre("Earth") first'
            )
        rows = transformed(np.hstack([self.position, self.velocity]), self.epochs, source, target, self.frame_epoch)
        covariance = self._covariances_in(target, lambda frame: frame in FRAMES)
        return dataclasses.replace(
            self, position=rows[:, :3], velocity=rows[:, 3:], frame=target, frame_epoch=None, covariance=covariance
        )

    def to_centre(self, centre: str) -> Self:
        """Return the same motion about another body of the ephemeris DE440, such as "Sun", in the frame ICRF."""
        from ..sky._ephemeris import known_body, relative_state, require_span
        from ..sky._time import offline

        own, centre = self.to_frame("ICRF"), known_body(centre)
        with offline():
            tdb = self.epochs.tdb
        require_span(tdb.jd.min(), tdb.jd.max())
        shift = relative_state(self._known("centre"), centre, tdb.jd1, tdb.jd2).T
        position, velocity, covariance = own.position + shift[:, :3], own.velocity + shift[:, 3:], own.covariance
        if covariance is not None and centre != self.centre:  # the axes that follow the orbit depend on the centre
            kept = np.flatnonzero((covariance.rows >= 0) | [not follows_the_orbit(f) for f in covariance.frames])
            if len(kept) < len(covariance):
                warn("covariances that follow the orbit and have no state at their epoch are left out", UserWarning)
            own = dataclasses.replace(own, covariance=covariance._taking(kept, covariance.rows[kept]))
            covariance = own._covariances_in("ICRF", follows_the_orbit)
        return dataclasses.replace(own, position=position, velocity=velocity, centre=centre, covariance=covariance)

    def for_system(self, system: Any) -> tuple[np.ndarray, Self]:
        """Return the system's times at these epochs, and the states in its frame. The two must have the same centre."""
        from ..sky import seconds

        if not isinstance(reference := getattr(system, "reference", None), Reference):
            raise ValueError("the system has no epoch or frame: make it with earth_system or solar_system")
        if self._known("centre") != reference.centre:
            raise ValueError(
                f"{self.name} is given about {self.centre!r}, but the system is about {reference.centre!r}: use "
                f"to_centre({reference.centre!r})"
            )
        return seconds(self.epochs, reference), self.to_frame(reference.frame)

    def _covariances_in(self, target: str, chosen: Callable[[str], bool]) -> Covariances | None:
        """The covariances, with those in the `chosen` frames converted to the frame `target`."""
        if (own := self.covariance) is None:
            return None
        matrices = [self._covariance_in(target, k) if chosen(f) else own.matrices[k] for k, f in enumerate(own.frames)]
        frames = tuple(target if chosen(frame) else frame for frame in own.frames)
        return dataclasses.replace(own, matrices=np.array(matrices), frames=frames)

    def _covariance_in(self, target: str, k: int, target_epoch: "Time | None" = None) -> np.ndarray:
        """Covariance `k` in the frame `target`, which is held at `target_epoch` if that is given."""
        from ..sky._frames import jacobian

        assert self.covariance is not None
        source, epoch, change = self.covariance.frames[k], self.covariance.epochs[k], np.eye(6)
        if follows_the_orbit(source):
            row = self.covariance.rows[k]
            to_inertial = jacobian(epoch, self._known("frame"), "ICRF", self.frame_epoch)
            state = to_inertial @ np.concatenate([self.position[row], self.velocity[row]])
            source, change = "ICRF", from_local_axes(source, state[:3], state[3:])
        source_epoch = self.frame_epoch if source == self.frame else None
        if source != target or source_epoch is not target_epoch:
            into = np.linalg.inv(jacobian(epoch, target, "ICRF", target_epoch))
            change = into @ jacobian(epoch, source, "ICRF", source_epoch) @ change
        matrix = change @ self.covariance.matrices[k] @ change.T
        return (matrix + matrix.T) / 2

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
