"""Measures a circuit's gain and phase in narrow bands, from its input and output signals."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..analysis.transfer import Bins, TransferMeter, band_numbers
from ..theory.constants import MAINS_HZ
from ..theory.decibels import amplitude_to_db

# Outside these limits, the sound card's own filters affect the result.
LOWEST_HZ, HIGHEST_HZ, HIGHEST_SHARE_OF_RATE = 8.0, 20_000.0, 0.45
# Hum that both inputs pick up is coherent, so it would be mistaken for the circuit's response.
HUM_HZ, HUM_REACH_HZ = np.outer(MAINS_HZ, range(1, 10)).ravel(), 3.5
# A lag below SHORTEST_LAG_S comes from the circuit. A longer one comes from a buffer, in a simulation or between two
# programs.
SHORTEST_LAG_S, LONGEST_LAG_S = 0.0005, 0.5
CALIBRATION_BANDS = 7  # Averaging this many bands keeps the calibration's noise out of later measurements.
# An end of the recording counts as silent below this fraction of the peak. The final silence must last SETTLING_S, so
# that the circuit has settled.
SILENT_SHARE, SETTLING_S = 0.02, 0.01
# A sweep that passes a frequency at the very start or end of the recording gives a wrong gain there. The error grows
# with the circuit's delay, and so towards low frequencies.
LARGEST_IMBALANCE, IMBALANCE_PER_HZ, IMBALANCE_BINS = 0.2, 0.001, 7
SWEEP_IMBALANCE = 0.7  # noise does not reach this, even in a short recording
SHORTEST_S = 1.0
FED_FRAMES = 2**18  # A long recording is analysed in blocks of this size, to save memory.
DB_PER_NEPER = 20 / math.log(10)


class Curve(NamedTuple):
    """A measured frequency response, with one entry for each band."""

    freqs_hz: NDArray
    gain_db: NDArray
    phase_deg: NDArray  # from −180 to 180
    coherence: NDArray
    error_db: NDArray  # the standard error of the gain

    def where(self, is_kept: NDArray) -> "Curve":
        """Return only the bands for which `is_kept` is True."""
        return Curve(*(column[is_kept] for column in self))

    def without(self, calibration: "Curve") -> "Curve":
        """Return this curve with the sound card's own gain and phase subtracted.

        `calibration` is the sound card's response, measured with wires in place of the circuit.
        """
        octaves, calibration_octaves = np.log2(self.freqs_hz), np.log2(calibration.freqs_hz)
        weights = 1 / (calibration.error_db**2 + 1e-6)

        def smoothed(values: NDArray) -> NDArray:
            reach = np.ones(CALIBRATION_BANDS)
            sums = [np.convolve(weights * term, reach, "same") for term in (calibration_octaves, values, 1)]
            return np.interp(octaves, sums[0] / sums[2], sums[1] / sums[2])

        phase_deg = self.phase_deg - smoothed(np.unwrap(calibration.phase_deg, period=360))
        return self._replace(
            gain_db=self.gain_db - smoothed(calibration.gain_db), phase_deg=(phase_deg + 180) % 360 - 180
        )


NO_CURVE = Curve(*np.zeros((5, 0)))


def _lag_frames(before: NDArray, after: NDArray, sample_rate: float) -> int:
    """Return the number of frames by which audio buffering has delayed `after` relative to `before`.

    Return 0 if there is no clear delay. The delay is the peak of the cross-correlation. That is computed from the phase
    of the cross-spectrum alone, so that neither hum nor the measured circuit's uneven gain blurs the peak.
    """
    frames = 2 ** int(math.log2(min(len(before), 4 * sample_rate, 2**20)))
    middle = slice((len(before) - frames) // 2, (len(before) + frames) // 2)
    x, y = np.fft.rfft(np.array([before[middle], after[middle]]) * np.hanning(frames))
    cross = y * x.conj()
    likeness = np.abs(np.fft.irfft(cross / (np.abs(cross) + 1e-300)))
    lag = (int(likeness.argmax()) + frames // 2) % frames - frames // 2
    stands_out = likeness.max() > 20 * likeness.mean()
    return lag if stands_out and SHORTEST_LAG_S < abs(lag) / sample_rate < LONGEST_LAG_S else 0


class Measured(NamedTuple):
    """The result of `measure_curve`."""

    curve: Curve
    lacks_ends: bool  # True if some frequencies were dropped because they occur only at the very start or end


def _is_silent(part: slice, *signals: NDArray) -> bool:
    return all(np.abs(signal[part]).max() <= SILENT_SHARE * max(signal.max(), -signal.min()) for signal in signals)


def _averaged_bins(before: NDArray, after: NDArray, sample_rate: float) -> Bins | None:
    """Return the frequency response from `before` to `after` in each FFT bin, or None if the sound is too short.

    Overlapping FFT windows are averaged, and fewer of them cover the two ends of a recording. So an end that is silent
    is padded with more silence, which makes all of the sound count equally in the average.
    """
    meter = TransferMeter(sample_rate, memory_s=math.inf)
    if _is_silent(slice(1), before, after):
        meter.feed_silence()
    for start in range(0, len(before), FED_FRAMES):
        meter.feed(before[start:][:FED_FRAMES], after[start:][:FED_FRAMES])
    if _is_silent(slice(-round(SETTLING_S * sample_rate), None), before, after):
        meter.feed_silence()
    return meter.bins()


def measure_curve(before: NDArray, after: NDArray, sample_rate: float) -> Measured | None:
    """Measure the frequency response from `before` to `after`. Return None if the sound is too short."""
    if len(before) < SHORTEST_S * sample_rate:
        return None
    lag = _lag_frames(before, after, sample_rate)
    before, after = before[max(0, -lag) : len(before) - max(0, lag)], after[max(0, lag) : len(after) - max(0, -lag)]
    if not (bins := _averaged_bins(before, after, sample_rate)):
        return None
    is_kept = (bins.freqs_hz > LOWEST_HZ) & (bins.freqs_hz < min(HIGHEST_HZ, HIGHEST_SHARE_OF_RATE * sample_rate))
    is_kept &= np.abs(bins.freqs_hz[:, None] - HUM_HZ).min(axis=1) > HUM_REACH_HZ
    imbalance = np.convolve(np.pad(bins.imbalance, IMBALANCE_BINS), np.ones(IMBALANCE_BINS) / IMBALANCE_BINS, "same")
    limits = np.maximum(LARGEST_IMBALANCE, IMBALANCE_PER_HZ * bins.freqs_hz)
    is_at_an_end = is_kept & (np.abs(imbalance[IMBALANCE_BINS:-IMBALANCE_BINS]) > limits)
    is_kept &= ~is_at_an_end
    freqs_hz, response, coherence = (values[is_kept] for values in bins[:3])
    bands = band_numbers(freqs_hz)
    counts = np.bincount(bands)
    # A bin that is much noisier than its neighbours, as under a whistle, gets less weight. No weight exceeds 1.
    noise = 1 - np.clip(coherence, 1e-9, 1 - 1e-9)
    weights = np.minimum(1, 2 * np.exp(np.bincount(bands, np.log(noise)) / counts)[bands] / noise)

    def mean(values: NDArray) -> NDArray:
        return np.bincount(bands, weights * values) / np.bincount(bands, weights)

    band_response, band_noise = mean(np.real(response)) + 1j * mean(np.imag(response)), mean(noise)
    # Noise on input 1 makes the gain read too low. The correction assumes that both inputs are equally noisy.
    first_share = 1 - 1 / (1 + np.abs(band_response) ** 2)
    gain_db = mean(amplitude_to_db(response)) - amplitude_to_db(1 - first_share * band_noise)
    # Windows that overlap by 75 %, and adjacent bins under a Hann window, each count as about half an independent
    # value.
    variance = band_noise / (1 - band_noise) / (bins.windows * np.maximum(1, counts / 2))
    phase_deg = np.degrees(np.angle(band_response))
    curve = Curve(np.exp(mean(np.log(freqs_hz))), gain_db, phase_deg, 1 - band_noise, DB_PER_NEPER * np.sqrt(variance))
    is_sweep = np.abs(imbalance).max() > SWEEP_IMBALANCE
    return Measured(curve, bool(is_sweep and is_at_an_end.any()))
