"""The Kepler motion of a state (r, v), by which a fit judges times and keeps count of revolutions."""

import numpy as np


def sizes(states: np.ndarray, mu: float) -> np.ndarray:
    """The size of each of the six components: the distance, and the larger of the speed and the circular one."""
    distance, speed = (np.linalg.norm(part, axis=-1) for part in np.split(states, 2, axis=-1))
    return np.repeat(np.stack([distance, np.maximum(speed, np.sqrt(mu / distance))], axis=-1), 3, axis=-1)


def mean_motion(state: np.ndarray, mu: float) -> float:
    """Return the mean motion of a state, or zero if the orbit is not bound."""
    return float(max(_binding(state, mu), 0.0) ** 1.5)


def stepped(state: np.ndarray, mu: float, step: np.ndarray, new_mu: float) -> np.ndarray:
    """`state + step`, with the speed adjusted so that the mean motion changes as linear theory predicts.

    An error of the mean motion is multiplied by the length of the arc. So the step's second-order effect, which is
    harmless in every other element, would put the body on the wrong side of its orbit.
    """
    r, v, moved = state[:3], state[3:], state + step
    distance, old, growth = np.linalg.norm(r), _binding(state, mu), new_mu / mu - 1
    change = 2 * (mu / distance * (growth - r @ step[:3] / distance**2) - v @ step[3:]) / mu ** (2 / 3)
    change -= 2 / 3 * growth * old
    wanted = old * (1 + 1.5 * change / old) ** (2 / 3) if abs(change) < old / 2 else old + change
    gain = (_binding(moved, new_mu) - wanted) * new_mu ** (2 / 3) / max(moved[3:] @ moved[3:], 1e-300)
    return np.concatenate([moved[:3], moved[3:] * np.sqrt(1 + gain)]) if abs(gain) < 0.5 else moved


def around(state: np.ndarray, mu: float, count: int) -> np.ndarray:
    """States on the same ellipse, evenly spaced in the eccentric anomaly, by Lagrange's f and g functions."""
    r, v, n = state[:3], state[3:], mean_motion(state, mu)
    a, turn = np.cbrt(mu / n**2), 2 * np.pi * np.arange(count)[:, None] / count
    near, e_sin, sin, fall = np.linalg.norm(r) / a, r @ v / (n * a**2), np.sin(turn), 1 - np.cos(turn)
    far = near + (1 - near) * fall + e_sin * sin
    position = (1 - fall / near) * r + (near * sin + e_sin * fall) / n * v
    return np.hstack([position, (1 - fall / far) * v - n * sin / (near * far) * r])


def _binding(state: np.ndarray, mu: float) -> float:
    """The mean motion to the power 2/3, which passes smoothly through zero at the parabola."""
    return float((2 * mu / np.linalg.norm(state[:3]) - state[3:] @ state[3:]) / mu ** (2 / 3))
