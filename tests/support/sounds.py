"""Synthetic voices, music and noises. None of them is acoustic feedback."""

import functools
import io
import subprocess
import wave

import numpy as np
from scipy import signal

from lowcut.dsp.synthesis.demo import demo_loop
from support.acoustics import sine
from support.servers import program

SPEECH = (
    "No, no, no. The moon rose over the lonely road, and all along the avenue we were humming a long, low tune. "
    "Please turn the filter up until the rumble is gone. Oh, wow! Hello, are you really there?"
)


def at_peak(sound, level_dbfs):
    """Return `sound` scaled so that its peak is at `level_dbfs`."""
    return sound * 10 ** (level_dbfs / 20) / np.abs(sound).max()


@functools.cache
def speech(rate, voice="en", words_a_minute=160, pitch=50):
    command = [program("espeak-ng"), "--stdout", "-v", voice, "-s", str(words_a_minute), "-p", str(pitch), SPEECH]
    with wave.open(io.BytesIO(subprocess.check_output(command))) as file:
        samples = np.frombuffer(file.readframes(file.getnframes()), np.int16).astype(float)
        return at_peak(signal.resample_poly(samples, rate, file.getframerate()), 0)


def note(rng, rate, pitch_hz, duration_s, attack_s, vibrato=0.0, wander=0.0, harmonics=1):
    times_s = np.arange(int(duration_s * rate)) / rate
    drift = np.interp(
        times_s, np.arange(0, duration_s + 0.1, 0.1), rng.normal(size=len(np.arange(0, duration_s + 0.1, 0.1)))
    )
    phase = 2 * np.pi * np.cumsum(pitch_hz * (1 + vibrato * np.sin(2 * np.pi * 5.5 * times_s) + wander * drift)) / rate
    envelope = np.minimum(1, np.minimum(times_s / attack_s, times_s[::-1] / 0.05))
    envelope = envelope if rng.random() < 0.5 else np.sin(np.pi / 2 * envelope) ** 2
    return envelope * sum(np.sin(k * phase) / k for k in range(1, harmonics + 1) if k * pitch_hz < 0.45 * rate)


def innocent(kind, rate, seed):
    """Return a loud sound of this `kind` that holds no feedback. It peaks at −3 dBFS, over a little noise."""
    rng = np.random.default_rng(seed)

    def phrase(make):
        return np.concatenate([part for _ in range(4) for part in (np.zeros(int(rng.uniform(0, 0.3) * rate)), make())])

    def chord():
        root_hz, duration_s, attack_s = 110 * 4 ** rng.random(), rng.uniform(1, 2.5), rng.uniform(0.01, 0.9)
        pitches_hz = [root_hz * 2 ** (step / 12) for step in (0, 4, 7, 12)[: rng.integers(1, 5)]]
        return sum(note(rng, rate, pitch_hz, duration_s, attack_s, harmonics=6) for pitch_hz in pitches_hz)

    def whistle():
        shape = rng.uniform(0.4, 2), rng.uniform(0.03, 0.3), rng.uniform(0, 0.015), rng.uniform(0.001, 0.006)
        return note(rng, rate, rng.uniform(900, 2800), *shape)

    makers = {
        "tone": lambda: np.concatenate(
            [np.zeros(seed % 2 * rate // 2), sine(100 * 60 ** rng.random(), 4 * rate, rate)]
        ),
        "faded tone": lambda: phrase(lambda: note(rng, rate, 100 * 60 ** rng.random(), 2, rng.uniform(0.05, 1.5))),
        "whistling": lambda: phrase(whistle),
        "sustained music": lambda: phrase(chord),
        "demo": lambda: np.roll(demo_loop(rate), seed * 999),
        "speech": lambda: speech(
            rate, ["en", "en+f3", "en+f5"][seed % 3], int(rng.integers(90, 200)), int(rng.integers(99))
        ),
    }
    sound = at_peak(makers[kind](), -3)
    return sound + rng.normal(0, 10 ** (rng.uniform(-80, -50) / 20), len(sound))


INNOCENT_KINDS = ("tone", "faded tone", "whistling", "sustained music", "demo", "speech")


def voice(rate, lowest_hz, duration_s=6, seed=0):
    """Return synthetic syllables. The pitch glides between `lowest_hz` and 1.5 times that, and rests on the lowest."""
    rng, times_s = np.random.default_rng(seed), np.arange(int(duration_s * rate)) / rate
    pitches_hz = lowest_hz * (1 + 0.5 * np.maximum(0, np.sin(2.3 * times_s)) + 0.012 * np.sin(31 * times_s))
    phase = 2 * np.pi * np.cumsum(pitches_hz) / rate
    sound = sum(np.sin(k * phase + rng.uniform(0, 7)) / (1 + abs(k - 2)) for k in range(1, int(2000 / lowest_hz)))
    return at_peak(sound * np.clip(3 * np.sin(9 * times_s) + 1.5, 0, 1), -12)


def rumble(like, rate, seed=0):
    """Return low-frequency noise with the same length and RMS level as `like`."""
    sound = signal.sosfilt(
        signal.butter(4, 45, fs=rate, output="sos"), np.random.default_rng(seed).normal(size=len(like))
    )
    return sound * like.std() / sound.std()


def hum(like, rate, mains_hz, harmonics=(1,)):
    """Return mains hum with the length of `like`. `harmonics` are amplitudes, relative to the RMS level of `like`."""
    return like.std() * sum(size * sine(k * mains_hz, len(like), rate) for k, size in enumerate(harmonics, 1))


def buzz(rate, mains_hz, harmonics, duration_s):
    return sum(sine(k * mains_hz, duration_s * rate, rate) / k for k in range(1, harmonics + 1))


def random_buzz(rate, duration_s, rng):
    """Return mains buzz within 0.1 Hz of 50 or 60 Hz, at −40 to −24 dBFS. Its harmonics fall by 0 to 6 dB an octave."""
    mains_hz, slope = rng.choice([50, 60]) + rng.uniform(-0.1, 0.1), rng.choice([0, 0.5, 0.5, 1])
    phase = 2 * np.pi * mains_hz * np.arange(round(duration_s * rate)) / rate
    sound = sum(np.sin(k * phase + rng.uniform(0, 7)) / k**slope for k in range(1, int(0.4 * rate / mains_hz)))
    return sound * 10 ** (rng.uniform(-40, -24) / 20) / sound.std()


def random_chord(rate, duration_s, rng):
    """Return a steady chord in any tuning. Half of the chords are 25 cents flat, as the guard's cue is."""
    root_hz = 110 * 2 ** ((rng.integers(24) - rng.choice([0.25, rng.random()])) / 12)
    steps, harmonics = [0, rng.choice([3, 4]), 7, 12, 16, 19][: rng.integers(3, 7)], rng.choice([6, 12, 30])
    notes = [note(rng, rate, root_hz * 2 ** (step / 12), duration_s, 0.01, harmonics=harmonics) for step in steps]
    return at_peak(sum(notes), rng.uniform(-30, -6))


def sung(rate, lowest_hz=200, seed=0):
    """Return five sung vowels, some with vibrato. Each has its strongest partial at a different frequency."""
    rng, notes = np.random.default_rng(seed), []
    for step in rng.integers(12, size=5):
        shape = rng.uniform(1, 2), rng.uniform(0.05, 0.4), rng.choice([0, 0.015]), 0.002
        vowel = note(rng, rate, lowest_hz * 2 ** (step / 12), *shape, harmonics=12)
        notes.append(vowel + 3 * signal.lfilter(*signal.iirpeak(rng.uniform(400, 1200), 6, rate), vowel))
    return at_peak(np.concatenate(notes), -12)


def plucked(rate, seed=0):
    """Return six plucked notes from a Karplus-Strong string. Each note rings on under the next."""
    rng, sound = np.random.default_rng(seed), np.zeros(8 * rate)
    for start in range(0, 6 * rate, rate):
        period = round(rate / (110 * 2 ** (rng.integers(30) / 12)))
        pluck = np.pad(rng.uniform(-1, 1, period), (0, len(sound) - start - period))
        sound[start:] += signal.lfilter([1], [1, *[0] * (period - 1), -0.499, -0.499], pluck)
    return at_peak(sound, -12)


def bass_line(rate, lowest_hz, note_s=0.5, brightness=1.0, seed=0):
    """Return twelve plucked bass notes, only one of them at `lowest_hz`.

    The partials are slightly sharp, as on a stiff string.
    """
    rng, times_s, notes = np.random.default_rng(seed), np.arange(int(note_s * rate)) / rate, []
    for step in rng.permutation([0, *rng.choice([5, 7, 10, 12, 15, 17], 11)]):
        pitch_hz, place = lowest_hz * 2 ** (step / 12), rng.uniform(0.12, 0.25)
        partials = [
            np.sin(np.pi * k * place)
            * k ** (brightness - 2)
            * np.exp(-times_s * (0.8 + 0.25 * k))
            * np.sin(2 * np.pi * k * pitch_hz * (1 + 1e-4 * k**2) ** 0.5 * times_s)
            for k in range(1, 16)
        ]
        notes.append(rng.uniform(0.6, 1) * sum(partials) * np.minimum(1, times_s[::-1] / 0.02))
    return at_peak(np.concatenate(notes), -12)


def bad_microphone(frames, rate, seed=0):
    """Return what a poor microphone gives when nobody speaks: rumble, buzz, a DC offset and hiss."""
    level = np.random.default_rng(seed).normal(0, 0.03, frames)
    return rumble(level, rate, seed) + hum(level, rate, 50, 0.6 / np.arange(1, 20)) + 0.01 + level / 100
