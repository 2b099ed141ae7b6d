"""Measures a filter from its input and output alone, by averaged cross-spectra."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..theory.decibels import power_to_db
from ..theory.design import HALF_POWER_DB
from .spectrum import HOPS_PER_WINDOW, fft_frames, slowness

WINDOW_S = 0.6
MEMORY_S = 4.0  # the time constant of the average
# With fewer windows, coherence is near 1 whatever the signals are.
LEAST_WINDOWS = 5
LEAST_COHERENCE = 0.9
# A bin has too little energy below this level, or this far below the strongest.
QUIETEST_BIN_DBFS, DEEPEST_BIN_DB = -125.0, -85.0
# Energy that is centred further away than this has only leaked into the bin.
FARTHEST_LEAK_BINS = 1.5
BANDS_PER_OCTAVE = 12
# The half-power crossing is fitted to the bins within FIT_REACH_OCTAVES, or to the nearest LEAST_FIT_BINS.
FIT_REACH_OCTAVES, LEAST_FIT_BINS = 1 / 8, 9
WIDEST_GAP_OCTAVES = 0.5
# One tone fills several bins, but their energy is all at one frequency.
LEAST_FIT_SPREAD_BINS = 3
# Even a cutoff of 1 Hz lowers the gain by 0.01 dB at 20 Hz. A much flatter response counts as having no cutoff.
FLAT_FROM_HZ, FLAT_WITHIN_DB = 20.0, 0.001
LEVEL_WITHIN_DB = 0.1  # the largest change between two bands that counts as level


class Estimate(NamedTuple):
    """A filter's measured gain and cutoff. The arrays hold only the bands that had enough input."""

    freqs_hz: NDArray
    gain_db: NDArray
    coherence: NDArray
    cutoff_hz: float | None
    is_settled: bool = True  # False while too little has been averaged to say anything
    has_no_cutoff: bool = False  # the whole band was measured, and the gain never passes half power


NOT_YET = Estimate(np.zeros(0), np.zeros(0), np.zeros(0), None, is_settled=False)


class Bins(NamedTuple):
    """A measured frequency response, with one entry for each FFT bin in which the input signal was strong enough.

    Bins in which the input and the output have a low coherence are included too.
    """

    freqs_hz: NDArray
    response: NDArray
    coherence: NDArray
    windows: int
    # 0 if a bin's energy is spread evenly over its windows. It grows as the energy moves to one of their ends.
    imbalance: NDArray


class _Averages(NamedTuple):
    input_power: NDArray
    output_power: NDArray
    cross: NDArray
    moment: NDArray  # input power times its distance, in bins, from the bin's centre, plus j times its imbalance


def band_numbers(freqs_hz: NDArray) -> NDArray:
    """Group the frequencies into 1/12-octave bands, and return the band number of each frequency.

    The bands that contain a frequency are numbered 0, 1, 2 and so on, with no gaps.
    """
    return np.unique(np.round(np.log2(freqs_hz) * BANDS_PER_OCTAVE), return_inverse=True)[1]


class TransferMeter:
    """Measures a frequency response by averaging the spectra of a filter's input and output."""

    def __init__(self, sample_rate: float, memory_s: float = MEMORY_S) -> None:
        self._frames = fft_frames(WINDOW_S, sample_rate)
        self._bin_hz = sample_rate / self._frames
        self._hop = self._frames // HOPS_PER_WINDOW
        self._least_weight = -math.expm1(-self._hop / sample_rate / memory_s / slowness(sample_rate))
        self._pending = np.zeros((2, 0))
        self._windows = 0
        self._averages: _Averages | None = None

    def feed(self, x: NDArray, y: NDArray) -> None:
        """Add the next samples of the filter's input `x` and output `y`."""
        self._pending = np.concatenate([self._pending, [x, y]], axis=1)
        while self._pending.shape[1] >= self._frames:
            self._average(self._pending[:, : self._frames])
            self._pending = self._pending[:, self._hop :]

    def feed_silence(self) -> None:
        """Feed zeros as padding. Call this before the start of a recording, or after its end.

        The meter averages overlapping FFT windows. Without padding, fewer windows cover the ends of the recording than
        its middle, so the ends count less in the average.
        """
        self.feed(*np.zeros((2, self._frames - self._hop)))

    def _average(self, signals: NDArray) -> None:
        """Add one window of the input and the output, as two rows, to the averaged spectra."""
        # The Hann window and its derivative are applied in the frequency domain, as three-term sums.
        plain = np.fft.rfft(signals) * (2 / self._frames)
        below, above = plain[:, :-2], plain[:, 2:]
        x, y = plain[:, 1:-1] - (below + above) / 2
        # A tone d bins above a bin's centre gives a slope of d times that bin's own value.
        slope = (below[0] - above[0]) / 2
        latest = _Averages(np.abs(x) ** 2, np.abs(y) ** 2, y * x.conj(), slope * x.conj())
        weight = max(1 / (self._windows + 1), self._least_weight)
        self._averages = _Averages(
            *(old + weight * (new - old) for old, new in zip(self._averages or latest, latest, strict=True))
        )
        self._windows += 1

    def bins(self) -> Bins | None:
        """Return the averaged response of each usable FFT bin, or None until enough windows have been averaged."""
        windows, averages = self._windows, self._averages
        if averages is None or windows < LEAST_WINDOWS:
            return None
        input_power = averages.input_power + 1e-300
        coherence = np.abs(averages.cross) ** 2 / (input_power * averages.output_power + 1e-300)
        offsets, imbalance = np.real(averages.moment) / input_power, np.imag(averages.moment) / input_power
        level_db = power_to_db(input_power)
        is_good = level_db > max(QUIETEST_BIN_DBFS, level_db[2:].max() + DEEPEST_BIN_DB)
        is_good &= np.abs(offsets) < FARTHEST_LEAK_BINS
        is_good[:2] = False  # these overlap their mirror images
        # Each bin's gain belongs where its energy is. Beside a strong tone that is not the bin's centre.
        freqs_hz = (np.arange(len(offsets)) + 1 + offsets) * self._bin_hz
        response = averages.cross / input_power
        return Bins(freqs_hz[is_good], response[is_good], coherence[is_good], windows, imbalance[is_good])

    def estimate(self) -> Estimate:
        """Return the measured gain in each frequency band, and the −3 dB frequency.

        Only FFT bins in which the output is coherent with the input are used.
        """
        if not (bins := self.bins()):
            return NOT_YET
        freqs_hz, response, coherence = (values[bins.coherence > LEAST_COHERENCE] for values in bins[:3])
        gain_db = power_to_db(np.abs(response) ** 2)
        weights = 1 / (1 - np.minimum(coherence, 1) + 1e-4)

        bands = band_numbers(freqs_hz)
        band_hz, band_db, band_coherence = (
            np.bincount(bands, weights * values) / np.bincount(bands, weights)
            for values in (freqs_hz, gain_db, coherence)
        )
        cutoff_hz = _rough_crossing_hz(band_hz, band_db)
        if cutoff_hz is not None:
            cutoff_hz = self._refined_hz(cutoff_hz, freqs_hz, gain_db, weights)
        has_no_cutoff = _never_crosses(band_hz, band_db, self._bin_hz * self._frames / 2)
        return Estimate(band_hz, band_db, band_coherence, cutoff_hz, has_no_cutoff=has_no_cutoff)

    def _refined_hz(self, rough_hz: float, freqs_hz: NDArray, gain_db: NDArray, weights: NDArray) -> float | None:
        """Refine a rough cutoff by fitting a parabola to the nearby bins. Return None if that fails."""
        if len(freqs_hz) < LEAST_FIT_BINS:
            return None
        octaves = np.log2(freqs_hz / rough_hz)
        # Near Nyquist the curve bends within a small part of an octave.
        room_octaves = math.log2(self._bin_hz * self._frames / 2 / rough_hz)
        reach = max(min(FIT_REACH_OCTAVES, room_octaves / 2), np.sort(np.abs(octaves))[LEAST_FIT_BINS - 1])
        is_near = np.abs(octaves) <= reach
        if np.ptp(freqs_hz[is_near]) < LEAST_FIT_SPREAD_BINS * self._bin_hz:
            return None
        curve = np.polyfit(octaves[is_near], gain_db[is_near] - HALF_POWER_DB, 2, w=np.sqrt(weights[is_near]))
        crossings = [root.real for root in np.roots(curve) if root.imag == 0 and abs(root) < reach]
        return float(rough_hz * 2 ** min(crossings, key=abs)) if crossings else None


def _never_crosses(freqs_hz: NDArray, gain_db: NDArray, nyquist_hz: float) -> bool:
    """True if the measured gain shows that the filter has no −3 dB point.

    There are two such cases. The gain is 0 dB at every frequency, or it stays below −3 dB and has stopped rising at the
    highest measured frequencies. A gain that is still rising there might reach −3 dB at a higher frequency.
    """
    is_top = freqs_hz > nyquist_hz / 2
    if is_top.sum() < BANDS_PER_OCTAVE - 2 or np.diff(np.log2(freqs_hz)).max() > 2 * WIDEST_GAP_OCTAVES:
        return False
    is_flat = freqs_hz[0] < FLAT_FROM_HZ and np.abs(gain_db).max() < FLAT_WITHIN_DB
    top_rise_db = abs(gain_db[-1] - gain_db[-2])
    return bool(is_flat or (gain_db.max() + top_rise_db < HALF_POWER_DB and top_rise_db < LEVEL_WITHIN_DB))


def _rough_crossing_hz(freqs_hz: NDArray, gain_db: NDArray) -> float | None:
    """Return the lowest frequency at which the gain crosses half power between two nearby bands, or None."""
    excess_db, octaves = gain_db - HALF_POWER_DB, np.log2(freqs_hz)
    is_crossing = (excess_db[:-1] * excess_db[1:] < 0) & (np.diff(octaves) < WIDEST_GAP_OCTAVES)
    if not is_crossing.any():
        return None
    band = int(is_crossing.argmax())
    share = excess_db[band] / (excess_db[band] - excess_db[band + 1])
    return float(2 ** (octaves[band] + share * (octaves[band + 1] - octaves[band])))
