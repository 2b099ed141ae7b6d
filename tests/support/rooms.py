"""Simulated rooms, sounds that are not feedback, and a closed loop through the real callback and guard."""

import functools
import io
import subprocess
import wave
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import signal

from lowcut.app.audio_process.guard import Guard
from lowcut.dsp.analysis.howl import Verdict
from lowcut.dsp.synthesis.demo import demo_loop
from support.acoustics import db, sine
from support.rig import Rig
from support.servers import program

LOUD_RMS_DBFS = -20
SPEECH = (
    "No, no, no. The moon rose over the lonely road, and all along the avenue we were humming a long, low tune. "
    "Please turn the filter up until the rumble is gone. Oh, wow! Hello, are you really there?"
)


@dataclass(frozen=True)
class Room:
    """From the output, through a loudspeaker that saturates, to a microphone input that clips."""

    loop_gain_db: float  # at the worst frequency
    delay_s: float
    resonances: tuple = ()  # of (frequency in Hz, Q, weight)
    reverberation_s: float = 0.0
    speaker_limit: float = 1.0
    noise_dbfs: float = -60
    seed: int = 0

    def response(self, rate):
        times_s = np.arange(int(max(0.1, 0.6 * self.reverberation_s) * rate)) / rate
        response = (times_s == 0).astype(float)
        if self.reverberation_s:
            tail = np.random.default_rng(self.seed).normal(size=len(times_s)) * 1e-3 ** (times_s / self.reverberation_s)
            response += tail / np.linalg.norm(tail)
        if self.resonances:
            peaks = [weight * signal.lfilter(*signal.iirpeak(f, q, rate), response) for f, q, weight in self.resonances]
            response = sum(peaks)
        response = signal.lfilter(*signal.butter(1, [150, 0.4 * rate], "bandpass", fs=rate), response)
        filtered = signal.lfilter(*signal.butter(1, 300, "highpass", fs=rate), response)
        return response * 10 ** (self.loop_gain_db / 20) / np.abs(np.fft.rfft(filtered, 1 << 17)).max()

    @classmethod
    def random(cls, seed):
        rng = np.random.default_rng(seed)
        peaks = [(250 * 20 ** rng.random(), rng.uniform(2, 30), rng.uniform(0.5, 1)) for _ in range(rng.integers(1, 5))]
        return cls(
            loop_gain_db=float(rng.choice([1, 2, 3, 6, 10, 20])),
            delay_s=float(rng.choice([0.008, 0.015, 0.03, 0.06, 0.12])),
            resonances=tuple(peaks),
            reverberation_s=float(rng.choice([0, 0.2, 0.5])),
            speaker_limit=float(rng.choice([10, 1, 0.3])),
            noise_dbfs=rng.uniform(-70, -45),
            seed=seed,
        )


class Outcome(NamedTuple):
    loud_s: float | None  # when the output first was
    quiet_s: float | None  # when the guard ducked it, never to return
    tests: int  # times that the guard ducked it
    output: np.ndarray


def play(sound, rate, room=None, guard=True, **values):
    """`sound` reaches the microphone directly. With no room, the user wears headphones."""
    rig = Rig(rate, listen=True, guard=guard, **values)
    watcher = Guard(rig.shared, rig.processor, latency_s=0.01)
    block = min(int(room.delay_s * rate), rate // 50) if room else rate // 50
    microphone = np.concatenate([sound, np.zeros(2 * rate)])
    if room:
        response, delay = room.response(rate), int(room.delay_s * rate)
        microphone += np.random.default_rng(room.seed).normal(0, 10 ** (room.noise_dbfs / 20), len(microphone))
        size = 1 << (len(response) + block).bit_length()
        spectrum = np.fft.rfft(response, size)
    loud_s, ducked_s, tests, output = None, None, 0, []
    for start in range(0, len(sound) - block, block):
        output.append(rig.run(microphone[start : start + block].clip(-1, 1))[:, 0])
        if room:
            played = room.speaker_limit * np.tanh(output[-1] / room.speaker_limit)
            microphone[start + delay :][:size] += np.fft.irfft(np.fft.rfft(played, size) * spectrum)
        now_s = (start + block) / rate
        if loud_s is None and db(output[-1].std()) > LOUD_RMS_DBFS:
            loud_s = now_s
        was_clear = watcher.verdict is Verdict.CLEAR
        watcher.update()
        if was_clear and watcher.verdict is not Verdict.CLEAR:
            ducked_s, tests = now_s, tests + 1
        if rig.shared.alarms["howls"]:
            return Outcome(loud_s, ducked_s, tests, np.concatenate(output))
    return Outcome(loud_s, None, tests, np.concatenate(output))


def at_peak(sound, level_dbfs):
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
    """Loud sound with no feedback in it, at a peak of −3 dBFS over a little noise."""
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
