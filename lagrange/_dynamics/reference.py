"""The centre, the frame and the epoch that tie a system to the real sky."""

from typing import Any

import equinox as eqx

from lagrange_runtime import Module

_SAME_AXES = {"GCRS": "ICRF"}


class Reference(Module):
    """The central body and the frame of a system's coordinates, and the instant at which t = 0.

    `julian_date` gives that instant as two numbers, whose sum is the date. `scale` names the uniform time scale of that
    date, whose seconds t counts.
    """

    centre: str = eqx.field(static=True)
    frame: str = eqx.field(static=True)
    scale: str = eqx.field(static=True)
    julian_date: Any

    @property
    def epoch(self) -> Any:
        """The instant at which t = 0, as an Astropy `Time`."""
        from astropy.time import Time

        epoch = Time(*map(float, self.julian_date), format="jd", scale=self.scale, precision=9)
        epoch.format = "isot"
        return epoch


def require_origin(reference: Reference | None, origin: tuple[str, str], name: str) -> None:
    """Raise if values with this `origin`, a centre and a frame, do not suit a system with this `reference`."""
    centre, frame = origin
    if reference is None:
        if frame == "ITRS":
            raise ValueError(
                f'{name} is in the ITRS, whose axes turn with the Earth: take it from to_frame("GCRS"), or drop the '
                "label with with_label(None) if the system is meant for those axes"
            )
    elif (centre, _SAME_AXES.get(frame, frame)) != (reference.centre, _SAME_AXES.get(reference.frame, reference.frame)):
        raise ValueError(
            f"{name} is about {centre!r} in the frame {frame!r}, but the system is about {reference.centre!r} in "
            f"{reference.frame!r}: convert the file's data with to_frame and to_centre, or use for_system"
        )
