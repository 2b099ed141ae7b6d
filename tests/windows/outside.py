"""Checks the Windows build on WASAPI. Linux feeds and records it through the PulseAudio server that Wine uses."""

import contextlib
import json
import os
import signal as signals
import subprocess
import time

import numpy as np
import psutil
import soundfile
from scipy import signal

from support.acoustics import db, sine
from support.servers import program, unpacked_environment
from support.waiting import wait_until
from windows.wine import PYTHON_EXE, VENV_SCRIPTS

RATE, CUTOFF_HZ, TONES_HZ = 48000, 300, (100, 300, 1000, 5000)
LIVE_S, STALLS, STALL_S = 15, 5, 0.2


@contextlib.contextmanager
def live(wine, duration_s, *flags):
    """Run `lowcut live` under Wine, and yield a list once the sound has started.

    When the run ends, the list gets the report and then the printed text.
    """
    report, results = wine.project / "report.json", []
    report.unlink(missing_ok=True)
    flags = ["--listen", "--no-guard", "--cutoff", CUTOFF_HZ, "--duration", duration_s, "--report", report.name, *flags]
    command = wine.command("wine", rf"{VENV_SCRIPTS}\lowcut.exe", "live", *map(str, flags))
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as run:
        lines = []
        while not (line := run.stdout.readline()).startswith(b"Using"):
            assert line, f"The sound never started. Exit code {run.wait()}, after {lines}"
            lines.append(line)
        yield results
        printed = (line + run.stdout.read()).decode()
    assert run.returncode == 0, printed
    results += [json.loads(report.read_text()), printed]


def check_tones(wine, pulse, sink, *flags):
    """Play tones into the microphone of `lowcut live`, and check their gains at the PulseAudio output `sink`."""
    env = unpacked_environment() | pulse.env
    raw = ["--raw", "--format=float32le", "--channels=1", f"--rate={RATE}", "--latency-msec=100"]
    tones = wine.folder / "tones.raw"
    sum(sine(freq_hz, 60 * RATE, RATE, 0.1) for freq_hz in TONES_HZ).astype("<f4").tofile(tones)
    with subprocess.Popen([program("pacat"), "-d", "mic", *raw, tones], env=env) as player:
        try:
            with live(wine, LIVE_S, "--latency", 80, *flags) as results:
                record = [program("pacat"), "--record", "-d", f"{sink}.monitor", *raw]
                with subprocess.Popen(record, env=env, stdout=subprocess.PIPE) as recorder:
                    for _ in range(LIVE_S):  # The sound waits for a device scan, which takes seconds under Wine.
                        if any(recorder.stdout.read(4 * RATE)):
                            break
                    heard = np.frombuffer(recorder.stdout.read(4 * 5 * RATE), np.float32)
                    recorder.kill()
        finally:
            player.kill()
    report, printed = results
    spectra = np.abs(signal.stft(heard, RATE, nperseg=4800)[2])
    gains_db = db(np.median(spectra[np.array(TONES_HZ) // 10], axis=1) / 0.05)
    _, reference = signal.freqz(*signal.butter(1, CUTOFF_HZ, "highpass", fs=RATE), worN=TONES_HZ, fs=RATE)
    print(f"{report['host_api']}, {sink}: {gains_db.round(2)} dB at {TONES_HZ} Hz, and {report['dropouts']} dropouts.")
    assert "WASAPI" in report["host_api"] and np.abs(gains_db - db(reference)).max() < 0.1, (report, printed)
    assert "\x1b" not in printed and "?" not in printed and "·" in printed


def check_cable(wine, pulse):
    """Check that Use in calls sends the filtered microphone into an output with VB-Cable's name, despite Bypass."""
    name = "sink_properties='device.description=\"CABLE Input (VB-Audio Virtual Cable)\"'"
    module = pulse.pactl("load-module", "module-null-sink", "sink_name=cable", "norewinds=1", f"rate={RATE}", name)
    check_tones(wine, pulse, "cable", "--virtual-mic", "--bypass")
    pulse.pactl("unload-module", module)


def check_stalls(wine):
    """Suspend the audio process several times, and check that each stall counts as a dropout and a gap in the take."""

    def audio_process():
        """Return the newest audio process in this Wine prefix.

        An older one is only the environment's launcher, python.exe.
        """
        found = []
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error):
                is_ours = process.environ().get("WINEPREFIX") == str(wine.drive.parent)
                found += [process] * (
                    is_ours and "audio.process.main" in (line := " ".join(process.cmdline())) and "play" in line
                )
        return max(found, key=lambda process: process.create_time(), default=None)

    (wine.project / "take.wav").unlink(missing_ok=True)
    with live(wine, 14, "--latency", 80, "--source", "pink", "--record", "take.wav") as results:
        process = wait_until(audio_process)
        for _ in range(STALLS):
            time.sleep(2)
            process.send_signal(signals.SIGSTOP)
            time.sleep(STALL_S)
            process.send_signal(signals.SIGCONT)
    report, taken_s = results[0], soundfile.info(wine.project / "take.wav").duration
    dropouts, gaps = report["dropouts"], report["recording_gaps"]
    print(f"{STALLS} stalls of {STALL_S} s: {dropouts} dropouts, and {gaps} gaps in a take of {taken_s:.1f} s.")
    assert dropouts >= STALLS and gaps >= STALLS


def check_ctrl_c(wine):
    """Check that Ctrl-C ends a run cleanly.

    Wine turns SIGINT into Ctrl-C, and a terminal sends it to the whole group.
    """
    (report := wine.project / "report.json").unlink(missing_ok=True)
    flags = ["--cutoff", "77", "--duration", "60", "--report", report.name]
    command = wine.command("wine", PYTHON_EXE, "run.py", "live", *flags)
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, start_new_session=True, **pipes) as run:
        assert any(b"77 Hz" in line for line in run.stdout)
        os.killpg(run.pid, signals.SIGINT)
        code = run.wait(20)
    print(f"Ctrl-C under run.py: exit code {code}.")
    assert code == 0 and json.loads(report.read_text())["cutoff_hz"] == 77


def check_from_outside(wine, pulse):
    check_ctrl_c(wine)
    check_tones(wine, pulse, "out")
    check_cable(wine, pulse)
    check_stalls(wine)
