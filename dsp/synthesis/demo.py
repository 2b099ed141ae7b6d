"""The demo sound: four bars of synthesised music, with rumble and mains hum for the filter to remove."""

import numpy as np
from numpy.typing import NDArray

from ..theory.decibels import db_to_amplitude
from .noise_and_sweep import periodic_noise, smooth_edges

BEAT_S = 0.5
# MIDI notes of D minor 7, B♭ major 7, F major and C major, a bar each.
CHORDS = [(62, 65, 69, 72), (58, 62, 65, 69), (60, 65, 69, 72), (60, 64, 67, 74)]
BASS_NOTES = [38, 34, 41, 36]
ARPEGGIO = [0, 2, 1, 3, 2, 1, 3, 2]
LOOP_S = 4 * BEAT_S * len(CHORDS)
# Each tone has a whole number of cycles in the loop. The harmonics make the hum audible on small loudspeakers.
HUM_PARTIALS = {50: 0.16, 100: 0.08, 150: 0.03}
PEAK_DBFS = -8.0


def demo_loop(sample_rate: float) -> NDArray[np.float64]:
    """Return the demo sound as one channel, whose end joins its start without a click."""
    frames = round(LOOP_S * sample_rate)
    mix = _music(frames, sample_rate) + _rumble_and_hum(frames, sample_rate)
    return mix * db_to_amplitude(PEAK_DBFS) / np.abs(mix).max()


def _music(frames: int, sample_rate: float) -> NDArray:
    track = np.zeros(2 * frames)  # the second half holds the note tails, which wrap around to the start

    def play(sound: NDArray, beat: float, level: float) -> None:
        start = round(beat * BEAT_S * sample_rate)
        track[start : start + len(sound)] += level * sound

    kick, snare, hat = _kick(sample_rate), _hit(900, 0.06, sample_rate), _hit(6000, 0.03, sample_rate)
    for bar, (chord, bass_note) in enumerate(zip(CHORDS, BASS_NOTES, strict=True)):
        keys = [_pluck(note, 0.3, sample_rate) for note in chord]
        bass = _pluck(bass_note, 0.25, sample_rate)
        for eighth, voice in enumerate(ARPEGGIO):
            play(keys[voice], 4 * bar + eighth / 2, 0.16)
            play(hat, 4 * bar + eighth / 2, 0.07 if eighth % 2 else 0.04)
        for beat in (0, 1.5, 2.5):
            play(bass, 4 * bar + beat, 0.22)
        for beat in (0, 2):
            play(kick, 4 * bar + beat, 0.4)
            play(snare, 4 * bar + beat + 1, 0.1)
    return track[:frames] + track[frames:]


def _decay(time_constant_s: float, sample_rate: float) -> tuple[NDArray, NDArray]:
    """Return the sample times and the exponentially decaying envelope of a struck sound."""
    frames = round(4 * time_constant_s * sample_rate)
    times_s = np.arange(frames, dtype=np.float32) / np.float32(sample_rate)
    return times_s, np.exp(-times_s / time_constant_s) * smooth_edges(frames, 0.004 * sample_rate, frames / 4)


def _pluck(midi_note: int, time_constant_s: float, sample_rate: float) -> NDArray:
    times_s, envelope = _decay(time_constant_s, sample_rate)
    pitch_hz = 440 * 2 ** ((midi_note - 69) / 12)
    harmonics = [k for k in range(1, 9) if k * pitch_hz < 0.45 * sample_rate]
    return envelope * sum(
        np.sin(2 * np.pi * k * pitch_hz * times_s) * np.exp(-2 * (k - 1) * times_s) / k for k in harmonics
    )


def _kick(sample_rate: float) -> NDArray:
    times_s, envelope = _decay(0.09, sample_rate)
    pitch_hz = 48 + 90 * np.exp(-times_s / 0.025)
    return envelope * np.sin(2 * np.pi * np.cumsum(pitch_hz) / sample_rate)


def _hit(corner_hz: float, time_constant_s: float, sample_rate: float) -> NDArray:
    """Return a decaying burst of noise around `corner_hz`, for a snare drum or a hi-hat."""
    _, envelope = _decay(time_constant_s, sample_rate)
    ratio = np.fft.rfftfreq(len(envelope), 1 / sample_rate) / corner_hz
    return envelope * periodic_noise(ratio**2 / (1 + ratio**3), len(envelope), seed=round(corner_hz))


def _rumble_and_hum(frames: int, sample_rate: float) -> NDArray:
    freqs_hz = np.fft.rfftfreq(frames, 1 / sample_rate)
    rumble_shape = (freqs_hz / 20) ** 2 / (1 + (freqs_hz / 28) ** 4)
    # Faint pink noise, like tape hiss, gives the plot and the measurement some signal in every band.
    floor_shape = 0.12 * np.maximum(freqs_hz, 20) ** -0.5
    times_s = np.arange(frames) / sample_rate
    hum = sum(level * np.sin(2 * np.pi * freq_hz * times_s) for freq_hz, level in HUM_PARTIALS.items())
    return 0.14 * periodic_noise(rumble_shape + floor_shape, frames, seed=3) + hum
