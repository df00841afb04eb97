"""The covariances that a CCSDS message gives with its states."""

import dataclasses
import re
from typing import TYPE_CHECKING, Any, Self

import numpy as np

if TYPE_CHECKING:
    from astropy.time import Time

_LOCAL = re.compile(r"(RTN|RSW|RIC|QSW|UVW|TNW|NTW|VNC|VNB)(?:_(INERTIAL|ROTATING))?", re.IGNORECASE)


@dataclasses.dataclass(frozen=True, eq=False)
class Covariances:
    """Covariances of position and velocity, each with its own epoch and frame.

    To get one in the frame of the states, use `Ephemeris.covariance_at`.

    Attributes:
        epochs: The K instants, as an astropy `Time`.
        matrices: An array of shape (K, 6, 6), in m², m²/s and m²/s². The order is x, y, z, vx, vy, vz.
        frames: The frame of each matrix. It may be one that follows the orbit, such as "RTN" or "TNW".
        rows: For each matrix, the index of its state in the ephemeris, or −1 if there is no state at its epoch.
    """

    epochs: "Time"
    matrices: np.ndarray = dataclasses.field(repr=False)
    frames: tuple[str, ...]
    rows: np.ndarray

    def __len__(self) -> int:
        return len(self.matrices)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.matrices, dtype, copy=copy)

    def _taking(self, kept: np.ndarray, rows: np.ndarray) -> Self | None:
        """The matrices with the indices `kept`, which now belong to the states `rows`."""
        frames = tuple(self.frames[k] for k in kept)
        return type(self)(self.epochs[kept], self.matrices[kept], frames, rows) if len(kept) else None

    def _for_states(self, rows: np.ndarray, epochs: "Time") -> Self | None:
        """Keep the matrices of the states `rows`, and those with no state that lie within the span of `epochs`."""
        if not len(rows):
            return None
        own = {row: k for k, row in enumerate(self.rows.tolist())}
        pairs = [(own[row], place) for place, row in enumerate(rows.tolist()) if row in own]
        among = (self.rows < 0) & (self.epochs >= epochs.min()) & (self.epochs <= epochs.max())
        pairs += [(k, -1) for k in np.flatnonzero(among).tolist()]
        return self._taking(*np.array(sorted(pairs), int).reshape(-1, 2).T)


def follows_the_orbit(frame: str) -> bool:
    return bool(_LOCAL.fullmatch(frame))


def from_local_axes(frame: str, r: np.ndarray, v: np.ndarray) -> np.ndarray:
    """The 6×6 matrix that takes a small change of state from a frame that follows the orbit to that of r and v.

    Unless the frame's name ends in _ROTATING, velocities in it are inertial ones, resolved along its axes.
    """
    match = _LOCAL.fullmatch(frame.upper())
    assert match
    if not np.linalg.norm(h := np.cross(r, v)):
        raise ValueError(f"the covariance is in the frame {frame}, which a radial orbit does not define")
    radial, along, normal = (vector / np.linalg.norm(vector) for vector in (r, v, h))
    outward = np.cross(along, normal)
    by_velocity = {"TNW": (along, -outward, normal), "NTW": (outward, along, normal)}
    by_velocity |= dict.fromkeys(("VNC", "VNB"), (along, normal, outward))
    axes = np.column_stack(by_velocity.get(match[1], (radial, np.cross(normal, radial), normal)))
    matrix = np.kron(np.eye(2), axes)
    if match[2] == "ROTATING":
        if match[1] in by_velocity:
            raise ValueError(f"the covariance is in the frame {frame}, whose rate of turning the file does not give")
        matrix[3:, :3] = np.cross(h / (r @ r), axes.T).T
    return matrix
