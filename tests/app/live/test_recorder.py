"""Tests that the recorder writes the right samples, and that a take survives failures of the disk or a device."""

import ctypes
import threading
from pathlib import Path

import numpy as np
import pytest
import soundfile

from lowcut.app.audio.realtime.layout import RING_FRAMES
from lowcut.app.audio.status import Phase
from lowcut.app.live.recorder import Recorder
from support.acoustics import butterworth, noise
from support.command import lowcut, read_report, running
from support.engines import notices
from support.media import decoded_by_ffmpeg, file_size_limit, let_write, make, recording, stalled_disk
from support.rig import Rig, stream
from support.waiting import wait_until

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("ending", ["wav", "flac"])
def test_filtered_and_dry_takes_are_recorded_while_muted(ending):
    Path(f"take-dry.{ending}").write_text("precious")
    rig, recorder = recording(f"take.{ending}", with_dry=True)
    rig.run(x := noise(30000))
    recorder.close()
    assert np.abs(soundfile.read(f"take-2.{ending}")[0][:, 0] - butterworth(x, 300, 48000)).max() < 3e-7
    assert np.abs(soundfile.read(f"take-2-dry.{ending}")[0][:, 1] - x).max() < 3e-7
    assert Path(f"take-dry.{ending}").read_text() == "precious" and recorder.gaps == 0


def test_a_circuit_take_is_recorded_in_stereo():
    rig = Rig(inputs=2, source="circuit")
    rig.run(9600)
    recorder = Recorder(rig.shared, rig.notices)
    recorder.start_stream(stream(48000))
    recorder.start(Path("take.wav"), with_dry=False)
    take = wait_until(lambda: recorder.take)
    rig.run(x := noise((9600, 2)))
    recorder.close()
    assert np.abs(soundfile.read("take.wav")[0] - x).max() < 1e-7 and not take.could_be_mono


def test_a_gap_is_reported_and_keeps_the_timing():
    rig, recorder = recording("take.wav")
    with stalled_disk():
        rig.run(RING_FRAMES + 48000)
    recorder.close()
    assert (
        "1 gap: 1.0 s of silence at 0.0 s" in notices(rig)["take"]
        and soundfile.info("take.wav").frames == RING_FRAMES + 48000
    )


@pytest.mark.parametrize("is_for_good", [False, True])
def test_quitting_waits_for_a_stalled_disk_until_a_timeout(monkeypatch, is_for_good):
    monkeypatch.setattr("lowcut.app.live.recorder.LONGEST_STALL_S", 0.2 if is_for_good else 60)
    rig, recorder = recording("take.wav")
    with stalled_disk():
        rig.run(4 * 48000)
        (quitting := threading.Thread(target=recorder.close)).start()
        quitting.join(30 if is_for_good else 0.3)
        assert quitting.is_alive() != is_for_good
    quitting.join()
    if is_for_good:
        assert "end of the recording is missing" in str(recorder.error)
    else:
        assert soundfile.info("take.wav").frames == 4 * 48000


def test_an_unsupported_rate_fails_and_leaves_no_file():
    result = lowcut("live", "--rate", 88201, "--record", "take.flac", "--duration", 0.1)
    assert result.returncode == 1 and "Use .wav" in result.stderr and not Path("take.flac").exists()


def test_a_new_rate_starts_a_new_take():
    rig, recorder = recording("take.wav")
    rig.run(1000)
    recorder.start_stream(stream(16000))
    rig.run(500)
    recorder.close()
    assert [(info.frames, info.samplerate) for info in map(soundfile.info, recorder.paths)] == [
        (1000, 48000),
        (500, 16000),
    ]


@pytest.mark.parametrize("name", ["take.wav", "take.flac"])
def test_a_take_is_readable_after_the_disk_fills(name):
    rig, recorder = recording(name)
    x = noise(200_000)
    with file_size_limit(300_001):
        for block in np.split(x, 40):
            rig.run(block)
            let_write(recorder)
    assert "The recording stopped" in notices(rig)["recording"] and recorder.take is None
    y = soundfile.read(name)[0][:, 0]
    assert Path(name).stat().st_size > 260_000 and np.abs(y - butterworth(x, 300, 48000)[: len(y)]).max() < 3e-7


@pytest.mark.parametrize("name", ["take.wav", "take.flac"])
def test_a_take_is_readable_after_the_program_is_killed(name):
    with running("live", "--source", "white", "--record", name):
        wait_until(lambda: Path(name).exists() and Path(name).stat().st_size > 80_000, 60)
    y, whole = soundfile.read(name)[0], decoded_by_ffmpeg(name, 2)
    assert len(y) > 0 and len(whole) - len(y) < 48000 and np.allclose(y, whole[: len(y)], rtol=1e-6, atol=0)


def test_a_take_survives_a_busy_program_and_a_lost_device(jack_server, start_engine):
    engine = start_engine(source="sine:1k", bypass=True)
    engine.recorder.start(Path("take.wav"), with_dry=False)
    first_frame = wait_until(lambda: engine.recorder.take and engine.recorder._reader.position)
    ctypes.PyDLL(None).sleep(1)
    jack_server.kill()
    # The phase changes a moment before the recorder is notified.
    wait_until(lambda: engine.status.phase is Phase.WAITING and engine.recorder.gaps)
    engine.recorder.close()
    assert "with no gaps" not in notices(engine)["take"]
    assert soundfile.info("take.wav").frames >= engine.shared.counters["frames"] - first_frame
    # Trim the silence that was written while the device was lost.
    y = np.trim_zeros(soundfile.read("take.wav")[0][9600:, 0], "b")
    assert len(y) > 10000 and np.abs(y[2:] + y[:-2] - 2 * np.cos(2 * np.pi / 48) * y[1:-1]).max() < 1e-6


def test_the_live_command_records_a_filtered_file():
    make("in.wav", noise((96000, 2), 0.2))
    flags = "--source in.wav --record take.wav --record-dry --duration 0.8 --order 2 --report report.json"
    assert lowcut("live", *flags.split()).returncode == 0
    filtered, dry = soundfile.read("take.wav")[0], soundfile.read("take-dry.wav")[0]
    assert len(filtered) == read_report()["frames"] and dry.std() > 0.03
    assert np.abs(filtered - butterworth(dry, 300, 48000, 2)).max() < 1e-6
