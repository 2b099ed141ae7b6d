"""Computes the phase, group delay and impulse response from a filter's poles and zeros."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# The factor by which time aliasing in the inverse FFT is reduced.
ALIAS_SUPPRESSION = 1e10


class Roots(NamedTuple):
    """A filter given by its zeros, poles and gain: H(z) = gain · Π(1 − zero·z⁻¹) / Π(1 − pole·z⁻¹)."""

    zeros: NDArray
    poles: NDArray
    gain: float

    def _factors(self, z_inverse: NDArray) -> tuple[NDArray, NDArray]:
        """Return the factors of H(z)'s numerator and denominator, with one row for each zero or pole."""
        return 1 - np.outer(self.zeros, z_inverse), 1 - np.outer(self.poles, z_inverse)

    def phase_rad(self, omegas: NDArray) -> NDArray:
        """Return the phase response at `omegas`, which are frequencies in radians per sample.

        The phases of the single poles and zeros are added up, so the result has no jumps of 2π and needs no unwrapping.
        """
        above, below = self._factors(np.exp(-1j * omegas))
        return np.angle(above).sum(axis=0) - np.angle(below).sum(axis=0)

    def group_delay_frames(self, omegas: NDArray) -> NDArray:
        """Return the group delay at `omegas`, which are frequencies in radians per sample."""
        above, below = self._factors(np.exp(-1j * omegas))
        return (1 / below - 1).real.sum(axis=0) - (1 / above - 1).real.sum(axis=0)

    def impulse_response(self, frames: int) -> NDArray:
        """Return the first `frames` samples of the impulse response, computed by an inverse FFT of H(z).

        An inverse FFT wraps the tail of a long response around onto its start. To prevent that, H(z) is sampled on a
        circle slightly larger than the unit circle, which makes the response decay faster. The extra decay is divided
        out afterwards.
        """
        size = 2 ** math.ceil(math.log2(2 * frames))
        radius = ALIAS_SUPPRESSION ** (1 / size)
        above, below = self._factors(np.exp(-2j * np.pi * np.fft.rfftfreq(size)) / radius)
        return np.fft.irfft(self.gain * above.prod(axis=0) / below.prod(axis=0))[:frames] * radius ** np.arange(frames)
