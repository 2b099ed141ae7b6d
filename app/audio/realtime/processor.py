"""Sets up, and keeps alive, the memory that one stream's callback works on."""

import functools
import threading

import numpy as np
from numpy.typing import NDArray

from ....dsp.kernels.state import prepare_glide, prepare_highpass
from ....dsp.synthesis.demo import demo_loop
from ....dsp.synthesis.noise_and_sweep import pink_noise, sweep, white_noise
from ....dsp.theory.constants import LOWEST_AUDIO_RATE_HZ
from .atomics import AtomicWords
from .layout import FILE_RESERVE_S, PROCESSOR, SOURCES
from .shared import SharedBlock

LOOP_MAKERS = {"demo": demo_loop, "pink": pink_noise, "white": white_noise, "sweep": sweep, "circuit": pink_noise}


@functools.lru_cache(maxsize=len(LOOP_MAKERS))
def _loop_samples(name: str, sample_rate: float) -> NDArray[np.float32]:
    return LOOP_MAKERS[name](max(sample_rate, LOWEST_AUDIO_RATE_HZ)).astype(np.float32)


class Processor:
    """Owns the state of one stream's callback, and lets Python code set it up and control it.

    `address` is passed to the callback as its userdata, so this object must outlive the stream.
    """

    def __init__(
        self, shared: SharedBlock, input_channels: int, output_channels: int, outputs_used: tuple[int, ...] = ()
    ) -> None:
        """Allocate the audio callback's state.

        `outputs_used` holds the numbers of the output channels to play on, counted from 1. The default is the first
        two.
        """
        outputs_used = outputs_used or (1, min(2, output_channels))
        self._shared = shared
        self._record = np.zeros(1, PROCESSOR)
        self._words = AtomicWords(self._record)
        self._guarding = AtomicWords(self._record["guarding"])
        self._loops: dict[str, NDArray[np.float32]] = {}
        self._loading = threading.Lock()
        self.address: int = self._record.ctypes.data
        self._record["shared_address"] = shared.address
        self._record["input_channels"] = input_channels
        self._record["output_channels"] = output_channels
        self._record["device_outputs"] = outputs_used[0] - 1, outputs_used[-1] - 1
        self.duck(False)

    def prepare(self, sample_rate: float) -> None:
        """Initialise the audio callback's state from the user's current settings, with the output silent.

        [audio process, main thread, before the stream starts]
        """
        self.sample_rate = sample_rate
        record, controls = self._record, self._shared.controls
        for name in ("input_gains", "source_gains", "wobble_depth", "cue_gain", "gain"):
            prepare_glide(record[name], 0.0, sample_rate)
        prepare_glide(record["complement_k"], controls["lowpass_k"], sample_rate)
        prepare_glide(record["duck"], 1.0, sample_rate)
        for name in ("wet", "dry_gain", "removed", "lowpass_k", "tone_cycles_per_frame"):
            prepare_glide(record[name], controls[name], sample_rate)
        for name in ("highpass", "complement"):
            prepare_highpass(record[name], controls["alpha"], controls["rc_share"], sample_rate)
        other_input = record["other_input"]
        prepare_glide(other_input["gains"], 0.0, sample_rate)
        prepare_glide(other_input["lowpass_k"], controls["lowpass_k"], sample_rate)
        prepare_highpass(other_input["highpass"], controls["alpha"], controls["rc_share"], sample_rate)
        record["file_reserve_frames"] = FILE_RESERVE_S * sample_rate
        record["lag"]["sample_rate"] = sample_rate
        self.load_chosen_loop()

    def load_chosen_loop(self) -> None:
        """Synthesise the selected sound source, if it is a repeating sound (such as noise) that is not loaded yet.

        [audio process, main thread]
        """
        source = self._shared.controls["source"]
        name = SOURCES[source]
        with self._loading:
            if name in LOOP_MAKERS and name not in self._loops:
                samples = self._loops[name] = _loop_samples(name, self.sample_rate)
                loop = AtomicWords(self._record["loops"][:, source])
                loop["address"] = samples.ctypes.data
                loop["frames"] = len(samples)

    def start_cue(self, samples: NDArray, lead_frames: int) -> int:
        """Schedule the feedback guard's test sound, and return the frame at which it will start. [audio process]"""
        self._record["cue_samples"][0, : len(samples)] = samples
        start = self._guarding["cue_start"] = self._shared.counters["frames"] + lead_frames
        self._guarding["cue_frames"], self._guarding["cue_gain"] = len(samples), 1.0
        return start

    def start_wobble(self, bits: int, depth: float, start_frame: int) -> None:
        """Start to vary the output's phase at `start_frame`, as a test for acoustic feedback. [audio process]

        Each bit of `bits` says whether the phase is shifted during one step of the test.
        """
        self._guarding["wobble_bits"], self._guarding["wobble_start"] = bits, start_frame
        self._guarding["wobble_depth"] = depth

    def stop_guard_signals(self) -> None:
        """Fade out the two tests for acoustic feedback: the phase pattern and the test sound. [audio process]"""
        self._guarding["wobble_depth"] = self._guarding["cue_gain"] = 0.0

    def duck(self, is_ducked: bool) -> None:
        """Fade the sound to silence while acoustic feedback is suspected, or bring it back. [audio process]"""
        self._guarding["duck"] = float(not is_ducked)

    def fade_out(self) -> None:
        """Fade the output to silence, and keep it silent until `fade_in` is called. [any thread]"""
        self._words["stopping"] = 1

    def fade_in(self) -> None:
        self._words["stopping"] = 0
