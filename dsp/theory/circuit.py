"""The analog RC high-pass: its cutoff, its gain, and standard component values for it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

# The preferred numbers of IEC 60063.
E24 = (10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91)
E12 = E24[::2]
# Parts that suit an audio stage: 1 kΩ to 910 kΩ, and 100 pF to 8.2 µF.
RESISTORS_OHM = [float(f"{digits}e{power}") for power in (2, 3, 4) for digits in E24]
CAPACITORS_FARAD = [float(f"{digits}e{power}") for power in range(-11, -6) for digits in E12]
CONVENIENT_OHM = 10_000
# A sound card's output cannot easily drive less than 220 Ω.
MEASURING_RESISTORS_OHM = [220.0, 330.0, 470.0, 680.0, *RESISTORS_OHM]


class Circuit(NamedTuple):
    """An RC high-pass: a capacitor in series, and a resistor across the output."""

    resistance_ohm: float
    capacitance_farad: float

    @property
    def cutoff_hz(self) -> float:
        return 1 / (2 * math.pi * self.resistance_ohm * self.capacitance_farad)

    def loaded_by(self, load_ohm: float) -> "Circuit":
        """Return the equivalent circuit when a load resistance is connected to the output, in parallel with R."""
        return self._replace(resistance_ohm=1 / (1 / self.resistance_ohm + 1 / load_ohm))


def with_capacitor(cutoff_hz: float, capacitance_farad: float) -> Circuit:
    """Return the circuit that has this cutoff and this capacitor, by calculating R."""
    return Circuit(1 / (2 * math.pi * cutoff_hz * capacitance_farad), capacitance_farad)


def _best_parts(cutoff_hz: float, resistors_ohm: list[float], penalties: NDArray) -> Circuit:
    """Return the resistor and capacitor that come closest to the cutoff.

    Each resistor's entry in `penalties` is added to the relative cutoff error of every pair that uses it.
    """
    misses = np.abs(np.log(2 * np.pi * cutoff_hz * np.outer(resistors_ohm, CAPACITORS_FARAD)))
    resistor, capacitor = divmod(int((misses + penalties[:, None]).argmin()), len(CAPACITORS_FARAD))
    return Circuit(resistors_ohm[resistor], CAPACITORS_FARAD[capacitor])


def nearest_standard_parts(cutoff_hz: float, convenient_ohm: float = CONVENIENT_OHM) -> Circuit:
    """Return the E24 resistor and E12 capacitor that come closest to the cutoff.

    Among equally close pairs, the one whose resistor is nearest to `convenient_ohm` wins.
    """
    return _best_parts(cutoff_hz, RESISTORS_OHM, 1e-9 * np.abs(np.log(np.divide(RESISTORS_OHM, convenient_ohm))))


def parts_for_load(cutoff_hz: float, load_ohm: float) -> Circuit:
    """Return standard parts that come close to the cutoff, with R small enough that the load changes it little."""
    return _best_parts(cutoff_hz, MEASURING_RESISTORS_OHM, 2 * np.divide(MEASURING_RESISTORS_OHM, load_ohm))


def analog_gain(freqs_hz: ArrayLike, cutoff_hz: float, order: int = 1) -> NDArray:
    """Return the amplitude gain of an analog Butterworth high-pass. The first order is the RC circuit."""
    ratio = (np.asarray(freqs_hz) / cutoff_hz) ** order
    return ratio / np.hypot(1, ratio)
