"""Limits of the formats, folders as inputs, and the start of a file."""

from pathlib import Path

import numpy as np
import pytest
import soundfile

from lowcut.app.errors import LowcutError
from lowcut.app.media.formats import FORMATS
from support.acoustics import db, sine
from support.command import lowcut
from support.media import ffmpeg, make, read, render, tones
from support.platforms import linux_only


@pytest.mark.parametrize("rate", [1000, 7999, 65535, 88201, 200000, 200001, 655350, 655360, 768000])
def test_every_format_writes_a_rate_or_names_it(rate):
    make("in.wav", tones(frames=2000), rate=rate)
    for ending in FORMATS:
        try:
            render("in.wav", f"out.{ending}")
        except LowcutError as error:
            assert f"a rate of {rate} Hz" in str(error) and not Path(f"out.{ending}").exists()
        else:
            assert soundfile.info(f"out.{ending}").samplerate == rate
    assert not list(Path().glob(".*"))


@pytest.mark.parametrize("ending", FORMATS)
def test_an_empty_input_gives_an_empty_sound_or_a_reason(ending):
    make("in.wav", np.zeros((0, 2)))
    if FORMATS[ending].codec:
        with pytest.raises(LowcutError, match="cannot be empty"):
            render("in.wav", f"out.{ending}")
    else:
        render("in.wav", f"out.{ending}")
        assert len(read(f"out.{ending}")[0]) == 0


def test_a_folder_stands_for_the_sound_files_in_it_and_one_that_is_refused_stops_no_other():
    Path("in/inner").mkdir(parents=True)
    Path("in/notes.txt").touch(), Path("in/._a.wav").touch()
    make("in/a.WAV", rate=250000), make("in/b.flac")
    result = lowcut("render", "in", "out", "--cutoff", 80, "--format", "ogg")
    assert result.returncode == 1 and "1 of 2 files" in result.stderr
    assert [path.name for path in Path("out").iterdir()] == ["b.ogg"]
    assert "holds no sound files" in lowcut("render", "in/inner", "out", "--cutoff", 80).stderr


def test_settled_a_dc_offset_gives_no_thump():
    make("in.wav", 0.05 + sine(1000, 48000, 48000, 0.001), "FLOAT")
    lowcut("render", "in.wav", "out.wav", "--cutoff", 80, "--order", 4, "--high-cut", "8k", "--settle")
    assert db(np.abs(soundfile.read("out.wav")[0]).max()) < -58


def test_settled_it_gives_none_where_a_video_s_sound_starts_late_or_has_a_gap():
    make("in.wav", 0.05 + sine(1000, 96000, 48000, 0.001), "FLOAT")
    picture, gap = "-f lavfi -i testsrc=d=3:s=64x64", "-af aselect='not(between(t,1,1.5))'"
    ffmpeg(f"{picture} -itsoffset 0.5 -i in.wav {gap} -c:v mpeg4 -c:a pcm_f32le in.mkv")
    lowcut("render", "in.mkv", "out.wav", "--cutoff", 80, "--order", 2, "--settle")
    y = soundfile.read("out.wav")[0]
    assert len(y) == pytest.approx(120_000, abs=48) and db(np.abs(y).max()) < -57
    assert not y[56_000:68_000].any() and db(y[80_000:].std() * 2**0.5) == pytest.approx(-60, abs=0.1)


@pytest.mark.parametrize(("name", "is_said"), [("out.wav", False), ("out.flac", True), ("out.mp3", True)])
def test_a_format_that_holds_no_floats_is_said_to(name, is_said):
    assert ("cannot hold float" in lowcut("render", make("in.wav"), name, "--cutoff", 80, "--float").stderr) == is_said


@linux_only
def test_control_codes_in_a_name_do_not_reach_the_terminal():
    name = make("e\x1b]0;x\a\x9b\n.wav").name
    results = [lowcut("render", name, "out/", "--cutoff", 80) for _ in range(2)] + [
        lowcut("live", "--source", name + "s"),
        lowcut("measure", "first.wav", name),
    ]
    for result in results:
        assert "e\\x1b]0;x\\x07\\x9b" in result.stdout + result.stderr
    assert "\\n.wav" in results[0].stdout
