import re
import threading

import numpy as np
import pytest
from numba import cfunc
from scipy import signal

from lowcut.app.audio.devices.formats import MOST_CHANNELS
from lowcut.app.audio.realtime import callback as callback_module
from lowcut.app.audio.realtime.layout import MAX_INPUT_CHANNELS, RING_FRAMES, TAP_HEARD, TAP_INPUT, TAP_TAKE
from lowcut.app.audio.realtime.ring import RingReader
from lowcut.app.state.declarations import CHANNEL
from lowcut.app.state.store import COEFFICIENTS
from lowcut.dsp import LowPass
from lowcut.dsp.kernels.compiling import REALTIME
from support.acoustics import butterworth, db, noise, peak_above_db, response_at, sine
from support.rig import Rig

SETTLED = 9600


@pytest.mark.parametrize("block_frames", [1, 61, 256, 5000])
def test_both_output_channels_carry_the_exact_filter(block_frames):
    x = sine(3000, 12000, 48000, 0.6) + noise(12000, 0.25)
    y = Rig(listen=True, cutoff=100).run(x, block_frames)
    assert np.array_equal(y[:, 0], y[:, 1])
    assert np.abs(y[:, 0] - butterworth(x, 100, 48000))[SETTLED:].max() < 2e-7


def test_the_ring_buffer_is_filled_while_muted():
    rig, x = Rig(), noise(12000)
    reader = RingReader(rig.shared)
    assert not rig.run(x).any()
    taps = reader.read().frames[SETTLED:, :, 0]
    assert taps[:, TAP_INPUT] == pytest.approx(x[SETTLED:], abs=1e-7)
    assert taps[:, TAP_HEARD] == pytest.approx(butterworth(x, 300, 48000)[SETTLED:], abs=2e-7)


def test_no_parameter_change_causes_a_click():
    rig = Rig(inputs=2, listen=True)
    changes = [
        {"listen": False},
        {"listen": True},
        {"bypass": True},
        {"bypass": False},
        {"volume": -30},
        {"volume": 0},
        {"cutoff": 2000},
        *({"method": method} for method in ("rc", "linear", "exponential", "bilinear", "exact")),
        {"high_cut": 300},
        {"high_cut": "off"},
        {"removed": True},
        {"removed": False},
        {"order": 8},
        {"cutoff": 50},
        {"order": 3},
        {"order": 1},
        {"channel": "2"},
        {"channel": "mix"},
        {"source": "sine:330"},
        {"source": "sine:110"},
        {"source": "mic"},
    ]
    tone = 0.4 * np.cos(2 * np.pi * 220 / 48000 * np.arange(200_000))
    pieces = iter(np.split(np.column_stack([tone, -tone]), range(0, 200_000, 5003))[1:])
    heard = [np.zeros((3000, 2)), rig.run(next(pieces))]
    for change in changes:
        rig.set(**change)
        heard.append(rig.run(next(pieces)))
    rig.processor.fade_out()
    heard += [rig.run(next(pieces)), np.zeros((3000, 2))]
    assert peak_above_db(np.concatenate(heard), 4000, 48000) < -116


def test_bypass_and_volume_settle_at_exact_gains():
    x = noise(12000)
    assert np.array_equal(Rig(listen=True, bypass=True).run(x)[SETTLED:, 0], x[SETTLED:].astype(np.float32))
    assert Rig(listen=True, bypass=True, volume=-20).run(x)[SETTLED:, 0] == pytest.approx(x[SETTLED:] / 10, abs=1e-8)


def test_the_output_stays_within_full_scale_on_bad_input():
    rig, x = Rig(listen=True, volume=12), noise(24000, 2)
    x[[7000, 8000, 9000, 9001]] = np.nan, np.inf, 3e38, -3e38
    assert np.abs(rig.run(x)).max() <= 1
    assert rig.shared.counters["output_clips"] > 0 and rig.shared.counters["input_clips"] > 0
    assert db(rig.run(12000)[-1]).max() < -200


@pytest.mark.parametrize(
    ("channel", "left", "right"),
    [("auto", 0.1, 0.1), ("2", 0.2, 0.2), ("3", 0.4, 0.4), ("mix", 0.15, 0.15), ("stereo", 0.1, 0.2)],
)
def test_the_channel_setting_selects_the_inputs(channel, left, right):
    y = Rig(inputs=3, listen=True, bypass=True, channel=channel).run(np.tile([0.1, 0.2, 0.4], (SETTLED, 1)))
    assert y[-1] == pytest.approx([left, right])


def test_the_highest_input_channel_can_be_heard():
    assert int(list(CHANNEL.options)[-1]) == MOST_CHANNELS == MAX_INPUT_CHANNELS
    rig = Rig(inputs=MOST_CHANNELS, listen=True, bypass=True, channel=str(MOST_CHANNELS))
    assert rig.run(np.tile(np.linspace(0, 0.5, MOST_CHANNELS), (SETTLED, 1)))[-1] == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize("channel", ["auto", "mix", "stereo", "5"])
def test_a_mono_microphone_reaches_a_mono_output_at_unity(channel):
    assert Rig(outputs=1, listen=True, bypass=True, channel=channel).run(np.full(SETTLED, 0.5))[-1] == [0.5]


@pytest.mark.parametrize("source", ["demo", "pink", "white", "sweep", "sine:1k"])
def test_each_source_plays_with_no_input_device(source):
    y = Rig(rate=8000, inputs=0, listen=True, bypass=True, source=source).run(80_000)
    assert -30 < db(y[:8000].std()) < -12 and -30 < db(y[-8000:].std()) < -12


def test_the_sine_has_the_requested_frequency():
    y = Rig(listen=True, source="sine:1234").run(48000)[:, 0]
    assert np.abs(np.fft.rfft(y)).argmax() == 1234


def test_an_input_that_starts_after_the_output_is_no_dropout():
    rig = Rig()
    for status, dropouts in ((1, 0), (1, 0), (0, 0), (1, 1)):
        rig.run(100, status=status)
        assert rig.shared.counters["dropouts"] == dropouts


def test_dropouts_are_counted_but_priming_is_not():
    rig = Rig()
    for status in (0, 2, 4, 16):
        rig.run(100, status=status)
    assert (rig.shared.counters["frames"], rig.shared.counters["dropouts"]) == (400, 2)


@pytest.mark.slow
@pytest.mark.parametrize("stalls", [0, 5])
@pytest.mark.parametrize("stall_s", [0.06, 0.2, 1.5])
@pytest.mark.parametrize(
    ("drift", "burst_blocks", "is_reported"), [(0, 1, False), (2e-3, 1, False), (-2e-3, 20, False), (0, 4, True)]
)
def test_only_a_stall_counts_as_a_dropout(stalls, stall_s, drift, burst_blocks, is_reported):
    rig, rng, lost_s = Rig(rate=8000, inputs=0, outputs=0), np.random.default_rng(0), 0.0
    for block in range(2000):  # Each block lasts 10 ms.
        has_stalled = block % 300 == 299 and block < 300 * stalls
        lost_s += stall_s if has_stalled else 0
        due_s = (block // burst_blocks + 1) * burst_blocks * 0.01 * (1 + drift)
        rig.run(
            80, status=4 if has_stalled and is_reported else 0, now_s=1000 + due_s + lost_s + rng.exponential(0.002)
        )
    assert rig.shared.counters["dropouts"] == stalls


@pytest.mark.slow
def test_the_compiled_callback_calls_only_maths_functions():
    """The compiled callback calls only maths functions, so it cannot take the GIL, lock, allocate or do I/O."""
    code = cfunc(callback_module._signature, **REALTIME)(callback_module._callback).inspect_llvm()
    (body,) = re.findall(r"^define [^\n]*@_ZN.*?^}", code, re.MULTILINE | re.DOTALL)
    called = set(re.findall(r"\bcall [^\n]*?[@%]([\w.]+)\(", body))
    assert called and {name for name in called if not name.startswith("llvm.")} <= {"sin", "sqrt", "tanh"}
    # Numba's wrapper takes the GIL only to report a status other than 0.
    assert set(re.findall(r"ret i32 (\S+)", body)) == {"0"}


def test_the_ring_buffer_keeps_order_and_counts_lost_frames():
    rig = Rig(bypass=True)
    rig.run(SETTLED)
    reader, total, period = RingReader(rig.shared), 3 * RING_FRAMES, 1_000_003
    sequence = (np.arange(total) % period / 2**21).astype(np.float32)
    start_reading = threading.Event()

    def write():
        rng, position = np.random.default_rng(1), 0
        while position < total:
            frames = int(rng.integers(1, 9000))
            rig.run(sequence[position : position + frames])
            position += frames
            if position > 1.2 * RING_FRAMES:
                start_reading.set()

    writer = threading.Thread(target=write)
    writer.start()
    assert start_reading.wait(30)
    position = lost = 0
    while position < total:
        frames, lost_frames = reader.read()
        position, lost = position + lost_frames, lost + lost_frames
        assert np.array_equal(frames[:, TAP_INPUT, 0], sequence[position : position + len(frames)])
        position += len(frames)
    writer.join()
    assert position == total and 0 < lost < total


def test_the_callback_applies_the_high_pass_and_the_high_cut():
    x = noise(20000, 0.3)
    kept = Rig(listen=True, order=5, high_cut=4000).run(x)[SETTLED:, 0]
    assert kept == pytest.approx(LowPass(4000, 48000).process(butterworth(x, 300, 48000, 5))[SETTLED:], abs=2e-7)


@pytest.mark.parametrize("order", range(1, 9))
def test_the_removed_signal_matches_scipys_low_pass(order):
    x, low_pass = noise(20000, 0.3), signal.butter(order, 300, fs=48000, output="sos")
    removed = Rig(listen=True, order=order, removed=True).run(x)[SETTLED:, 0]
    assert removed == pytest.approx(signal.sosfilt(low_pass, x)[SETTLED:], abs=1e-6)


@pytest.mark.parametrize(
    "values", [{"order": 4}, {"order": 3, "high_cut": 8000}, {"method": "rc"}, {"method": "linear"}]
)
def test_the_removed_signal_matches_its_drawn_response(values):
    rigs = [Rig(cutoff=80, removed=is_on, **values) for is_on in (False, True)]
    freqs_hz = np.geomspace(10, 20000, 25)
    kept, removed = (np.array([response_at(h, f, 48000) for f in freqs_hz]) for h in map(Rig.impulse_response, rigs))
    assert removed == pytest.approx(rigs[1].store[COEFFICIENTS].removed_response(freqs_hz), abs=1e-4)
    assert np.abs(kept) ** 2 + np.abs(removed) ** 2 == pytest.approx(1, abs=0.03)


def test_changing_the_removed_signal_causes_no_click():
    rig, tone = Rig(listen=True, order=4), np.split(sine(220, 70000, 48000, 0.5), 7)
    changes = [
        {},
        {"removed": True},
        {"order": 7},
        {"cutoff": 60},
        {"high_cut": 2000},
        {"bypass": True},
        {"bypass": False},
    ]
    heard = np.concatenate(
        [rig.set(**change) or rig.run(part, 128) for change, part in zip(changes, tone, strict=True)]
    )
    assert peak_above_db(heard, 4000, 48000, skip_frames=8000) < -110


def test_bypass_does_not_affect_the_recorded_signal():
    rig, x = Rig(listen=True, bypass=True), noise(20000, 0.3)
    reader, heard = RingReader(rig.shared), rig.run(x)
    assert heard[SETTLED:, 0] == pytest.approx(x[SETTLED:], abs=1e-7)
    assert reader.read().frames[SETTLED:, TAP_TAKE, 0] == pytest.approx(butterworth(x, 300, 48000)[SETTLED:], abs=2e-7)


def test_an_approximation_and_a_higher_order_exclude_each_other():
    rig = Rig(order=4, method="rc")
    assert (rig.shared.controls["order"], rig.shared.controls["rc_share"]) == (1, 1)
    rig.set(order=2)
    assert (rig.shared.controls["order"], rig.shared.controls["rc_share"]) == (2, 0)


def test_muting_while_choosing_the_microphone_leaks_no_sound():
    rig = Rig(listen=True, source="sine:1", bypass=True)
    rig.run(SETTLED)
    rig.set(listen=False, source="mic")
    assert peak_above_db(rig.run(noise(SETTLED), 128), 4000, 48000, skip_frames=300) < -100


@pytest.mark.parametrize("tone_hz", [100, 1234, 9001, 23000])
def test_the_square_wave_has_the_expected_harmonics(tone_hz):
    rig = Rig(source=f"square:{tone_hz}", bypass=True, listen=True)
    wave = rig.run(2 * 48000)[48000:, 0] / 10 ** (-18 / 20)
    amplitudes, odd = np.abs(np.fft.rfft(wave)) / 24000, np.arange(1, 24000 / tone_hz, 2).astype(int)
    expected = 4 / np.pi / odd * np.sinc(odd * tone_hz / 48000) ** 4
    assert np.abs(wave).max() <= 1 + 1e-6 and amplitudes[odd * tone_hz] == pytest.approx(expected, abs=2e-3)
    amplitudes[odd * tone_hz] = 0
    assert amplitudes[:10_000].max() < 1e-3
