"""Tests that no input reaches the output while a circuit is measured, whatever is switched and in whichever order."""

import random

import numpy as np
import pytest

from lowcut.app.audio.realtime.layout import CIRCUIT, MIC, TAP_TAKE
from lowcut.app.audio.realtime.ring import RingReader
from lowcut.app.state.declarations import LISTEN
from lowcut.dsp.synthesis.noise_and_sweep import pink_noise
from support.acoustics import noise
from support.rig import Rig


def test_the_test_signal_is_played_unfiltered():
    rig, x = Rig(inputs=2, source="circuit", cutoff=5000, order=4, removed=True), noise((24000, 2))
    assert not rig.run(x).any()
    rig.set(listen=True)
    reader, y = RingReader(rig.shared), rig.run(x)
    assert np.array_equal(reader.read().frames[:, TAP_TAKE], x.astype(np.float32))
    start = 2 * 24000 - 4096 - 9000  # The first block was used for the change of mode.
    assert y[-9000:, 0] == pytest.approx(pink_noise(48000)[start : start + 9000], abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_no_input_is_heard_during_the_test_signal(seed):
    """Two rigs are switched in the same way, but only one gets input. Their outputs must be equal.

    The source is written straight into shared memory, which bypasses the store's checks.
    """
    rng, (quiet, loud) = random.Random(seed), (Rig(inputs=2, source="circuit", listen=True) for _ in range(2))
    blocks_with_signal = 0
    for _ in range(40):
        quiet.shared.controls["source"] = loud.shared.controls["source"] = rng.choice([MIC, CIRCUIT])
        for _ in range(rng.choice([1, 4, 90])):
            signal_alone, heard = quiet.run(256), loud.run(noise((256, 2)))
            if loud.processor._record["is_measuring"]:
                blocks_with_signal += signal_alone.any()
                assert np.array_equal(heard, signal_alone)
    assert blocks_with_signal


def test_entering_or_leaving_circuit_mode_turns_listen_off():
    rig = Rig(source="pink", listen=True)
    for source in ("circuit", "mic", "circuit", "replay"):
        rig.set(listen=True, source=source)
        assert not rig.store[LISTEN]


def test_a_muted_replay_does_not_leak_into_the_test_signal():
    quiet, loud = (Rig(inputs=2, source="replay") for _ in range(2))
    loud.shared.replay_samples[:48000] = noise((48000, 2))
    for rig in (quiet, loud):
        rig.shared.replayed["frames"] = 48000
        rig.run(9600, 128)
        rig.set(source="circuit", listen=True)
    heard = loud.run(24000, 128)
    assert heard.any() and np.array_equal(heard, quiet.run(24000, 128))
