"""Laskar's frequency analysis: the leading terms of a quasi-periodic signal, finer than a Fourier transform."""

from typing import Any

import numpy as np

from lagrange_runtime import as_numbers

_PADDING = 4
"""The transform that finds a peak is this many times as fine as usual, so that Newton's method starts on the peak."""
_ROUNDS, _NEWTON_STEPS = 8, 4
"""The number of rounds in which every frequency is refined in turn, and the Newton steps for each one in a round."""
_EVEN = 1e-6
"""The times count as evenly spaced if their steps differ by no more than this fraction."""


def frequencies(times: Any, signal: Any, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The `count` strongest terms A exp(iωt) of a complex signal, such as f + ig or h + ik of mean elements.

    Each frequency maximises the overlap with the signal under a Hann window, once the other terms have been taken out
    (Laskar 1990). Two terms are told apart if the signal spans about two periods of their beat. A real signal has each
    frequency with both signs.

    Args:
        times: Evenly spaced times.
        signal: A value for each time.
        count: The number of terms.

    Returns:
        The frequencies ω, in radians per unit of time, and the complex amplitudes A at t = 0, strongest first.

    >>> t = np.linspace(0, 100, 400)
    >>> found, amplitudes = frequencies(t, 0.5 * np.exp(-1.2j * t) + 2 * np.exp(0.7j * t), 2)
    >>> found.round(9).tolist(), abs(amplitudes).round(9).tolist()
    ([0.7, -1.2], [2.0, 0.5])
    """
    times, values = _checked(times, signal, count)
    middle, step = times.mean(), (times[-1] - times[0]) / (len(times) - 1)
    ticks = (times - middle) / step
    window = 1 + np.cos(2 * np.pi * ticks / len(ticks))
    trials = 2 * np.pi * np.fft.fftfreq(_PADDING * len(ticks))
    found, rest = np.zeros(0), values
    for _ in range(count):
        spectrum = abs(np.fft.fft(window * rest, len(trials)))
        # What is left within half a peak's width of a known term is that term's own error.
        apart = abs(trials[:, None] - found).min(axis=1, initial=np.inf) > 2 * np.pi / len(ticks)
        found = np.append(found, trials[np.where(apart, spectrum, -1).argmax()])
        amplitudes, rest = _fitted(found, ticks, window, values)
        for _ in range(_ROUNDS if len(found) == count else 1):
            for k in reversed(range(len(found))):
                alone = rest + amplitudes[k] * np.exp(1j * found[k] * ticks)
                found[k] = _peak(found[k], ticks, window * alone)
                wave = np.exp(1j * found[k] * ticks)
                rest = alone - np.average(alone / wave, weights=window) * wave
            amplitudes, rest = _fitted(found, ticks, window, values)
    order = np.argsort(-abs(amplitudes), kind="stable")
    return found[order] / step, (amplitudes * np.exp(-1j * found * middle / step))[order]


def _fitted(found: np.ndarray, ticks: np.ndarray, window: np.ndarray, values: np.ndarray) -> tuple[Any, Any]:
    """Fit the amplitudes at the frequencies `found` by weighted least squares, and return them with the residual."""
    waves, weights = np.exp(1j * np.outer(ticks, found)), np.sqrt(window)
    amplitudes = np.linalg.lstsq(weights[:, None] * waves, weights * values)[0]
    return amplitudes, values - waves @ amplitudes


def _peak(frequency: float, ticks: np.ndarray, weighted: np.ndarray) -> float:
    """Refine a frequency by Newton's method, to maximise the squared overlap of its wave with the `weighted` signal.

    The steps are limited, so that they stay on the same peak.
    """
    for _ in range(_NEWTON_STEPS):
        turned = weighted * np.exp(-1j * frequency * ticks)
        value, slope, bend = turned.sum(), -1j * turned @ ticks, -turned @ ticks**2
        if (curvature := abs(slope) ** 2 + (value.conjugate() * bend).real) >= 0:
            break
        frequency -= np.clip((value.conjugate() * slope).real / curvature, -1 / len(ticks), 1 / len(ticks))
    return frequency


def _checked(times: Any, signal: Any, count: Any) -> tuple[np.ndarray, np.ndarray]:
    times = np.asarray(as_numbers(times, "times", unit="s"))
    values = as_numbers(np.real(signal), "signal") + 1j * as_numbers(np.imag(signal), "signal")
    if times.ndim != 1 or values.shape != times.shape:
        raise ValueError(
            f"signal must have one value for each of the times, but their shapes are {values.shape} and {times.shape}: "
            "take one body at a time, as in signal[:, 0]"
        )
    if isinstance(count, bool) or not isinstance(count, int | np.integer) or not 0 < count <= len(times) / 4:
        raise ValueError(
            f"count must be a whole number from 1 to a quarter of the {len(times)} times, not {count!r:.40}"
        )
    steps = np.diff(times)
    if not steps[0] or np.ptp(steps) > _EVEN * abs(steps[0]):
        raise ValueError(f"times must be evenly spaced, but their steps run from {steps.min():g} to {steps.max():g}")
    return times, values
