"""Limits of the formats, folders as inputs, and the start of a file."""

from pathlib import Path

import numpy as np
import pytest
import soundfile

from lowcut.app.errors import LowcutError
from lowcut.app.media.formats import FORMATS
from support.acoustics import db, sine
from support.command import lowcut
from support.media import make, read, render, tones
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
    assert not list(Path().glob(".*.part"))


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


@linux_only
def test_control_codes_in_a_name_do_not_reach_the_terminal():
    name = make("e\x1b]0;x\a\x9b.wav").name
    results = [lowcut("render", name, "out/", "--cutoff", 80) for _ in range(2)] + [
        lowcut("live", "--source", name + "s")
    ]
    for result in results:
        assert "e\\x1b]0;x\\x07\\x9b.wav" in result.stdout + result.stderr
