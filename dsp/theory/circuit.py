"""The analog RC high-pass."""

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
HANDIEST_OHM = 10_000
# A card's output drives no less than this without strain.
MEASURING_RESISTORS_OHM = [220.0, 330.0, 470.0, 680.0, *RESISTORS_OHM]


class Circuit(NamedTuple):
    resistance_ohm: float
    capacitance_farad: float

    @property
    def cutoff_hz(self) -> float:
        return 1 / (2 * math.pi * self.resistance_ohm * self.capacitance_farad)

    def loaded_by(self, load_ohm: float) -> "Circuit":
        """Whatever listens to the output lies in parallel with R."""
        return self._replace(resistance_ohm=1 / (1 / self.resistance_ohm + 1 / load_ohm))


def with_capacitor(cutoff_hz: float, capacitance_farad: float) -> Circuit:
    return Circuit(1 / (2 * math.pi * cutoff_hz * capacitance_farad), capacitance_farad)


def _best_parts(cutoff_hz: float, resistors_ohm: list[float], penalties: NDArray) -> Circuit:
    """A resistor's penalty is added to the share by which a pair misses the cutoff."""
    misses = np.abs(np.log(2 * np.pi * cutoff_hz * np.outer(resistors_ohm, CAPACITORS_FARAD)))
    resistor, capacitor = divmod(int((misses + penalties[:, None]).argmin()), len(CAPACITORS_FARAD))
    return Circuit(resistors_ohm[resistor], CAPACITORS_FARAD[capacitor])


def nearest_standard_parts(cutoff_hz: float, handiest_ohm: float = HANDIEST_OHM) -> Circuit:
    """An E24 resistor and an E12 capacitor. Of pairs that are equally near, the one whose resistor is handiest."""
    return _best_parts(cutoff_hz, RESISTORS_OHM, 1e-9 * np.abs(np.log(np.divide(RESISTORS_OHM, handiest_ohm))))


def parts_for_load(cutoff_hz: float, load_ohm: float) -> Circuit:
    """Standard parts near that cutoff, which the load moves little."""
    return _best_parts(cutoff_hz, MEASURING_RESISTORS_OHM, 2 * np.divide(MEASURING_RESISTORS_OHM, load_ohm))


def analog_gain(freqs_hz: ArrayLike, cutoff_hz: float, order: int = 1) -> NDArray:
    """Of the analog Butterworth high-pass, which at first order is the RC circuit."""
    ratio = (np.asarray(freqs_hz) / cutoff_hz) ** order
    return ratio / np.hypot(1, ratio)
