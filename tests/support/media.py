"""Helpers that make, read, render and record small audio files, and that simulate disk faults."""

import contextlib
import subprocess
import threading
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import soundfile

from lowcut.app.files.batch import Job
from lowcut.app.files.reading import open_sound
from lowcut.app.files.render import render_file
from lowcut.app.live.recorder import Recorder
from lowcut.app.live.take import Take
from lowcut.app.state.declarations import Filter
from support.acoustics import sine
from support.rig import PARAMETERS, Rig, stream
from support.servers import program


def ffmpeg(arguments):
    return subprocess.run(
        [program("ffmpeg"), "-v", "error", "-y", *arguments.split()], capture_output=True, check=True
    ).stdout


def decoded_by_ffmpeg(path, channels):
    return np.frombuffer(ffmpeg(f"-i {path} -f f64le -"), "<f8").reshape(-1, channels)


def tones(channels=2, frames=24001, rate=48000):
    """Return a different tone for each channel. The fourth is low, because that is the LFE channel in 5.1."""
    return np.column_stack([sine(60 if c == 3 else 200 + 170 * c, frames, rate, 0.4) for c in range(channels)])


def make(name, samples=None, subtype="PCM_16", rate=48000):
    """Write a sound file and return its path. The default sound is `tones()`."""
    soundfile.write(name, tones() if samples is None else samples, rate, subtype)
    return Path(name)


def read(path, start_frame=0):
    """Read a file with lowcut's reader, and return the samples and the closed reader."""
    reader = open_sound(Path(path))
    samples = np.concatenate([np.zeros((0, reader.sound.channels)), *reader.blocks(5000, start_frame)])
    reader.close()
    return samples, reader


def render(source, target, force=False, progress=lambda _: None, **values):
    """Filter a file with `values` as flags, and return the warnings."""
    flags = {PARAMETERS[name]: value for name, value in values.items()}
    return render_file(Job(Path(source), Path(target), Filter(), flags, may_replace=force), progress)


def recording(name, with_dry=False, is_mono=False, clock=lambda: 0.0, **rig_options):
    """Return a rig, and a recorder that has started recording the rig's microphone."""
    rig = Rig(**rig_options)
    rig.run(9600)
    recorder = Recorder(rig.shared, rig.notices, clock=clock)
    recorder.start_stream(stream(rig.rate))
    recorder.start(Path(name), with_dry, is_mono)
    return rig, recorder


def let_write(recorder):
    """Wait until the recorder has dealt with all the sound so far."""
    recorder._queue((written := threading.Event()).set)
    assert written.wait(30)


@contextlib.contextmanager
def stalled_disk():
    """Simulate a stalled disk: the take's next disk access does not return until the `with` block ends."""
    has_stalled, has_woken, look_at_disk = threading.Event(), threading.Event(), Take.rescue_deleted_files

    def stall(*arguments):
        has_stalled.set()
        has_woken.wait()
        return look_at_disk(*arguments)

    with mock.patch.object(Take, "rescue_deleted_files", stall):
        try:
            assert has_stalled.wait(30)
            yield
        finally:
            has_woken.set()


@contextlib.contextmanager
def file_size_limit(size_bytes):
    """Limit the size of files during the `with` block, so that writes fail part-way as on a full disk."""
    resource = pytest.importorskip("resource", reason="needs a POSIX limit on the size of a file")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
