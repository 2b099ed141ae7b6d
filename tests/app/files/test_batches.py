"""Tests of `lowcut render`: the limits of formats, folders as inputs, several tracks, and `--settle`."""

from pathlib import Path

import mutagen.flac
import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose

from lowcut.app.errors import LowcutError
from lowcut.app.files.batch import Listing, list_sounds, without_copies_of_chosen
from lowcut.app.files.formats import FORMATS
from support.acoustics import db, sine
from support.command import lowcut_here
from support.media import ffmpeg, make, read, render, tones
from support.platforms import linux_only


@pytest.mark.parametrize("rate", [1000, 7999, 65535, 88201, 200000, 200001, 655350, 655360, 768000])
def test_every_format_writes_the_rate_or_explains_the_refusal(rate):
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
def test_an_empty_input_gives_an_empty_file_or_an_error(ending):
    make("in.wav", np.zeros((0, 2)))
    if FORMATS[ending].codec:
        with pytest.raises(LowcutError, match="cannot be empty"):
            render("in.wav", f"out.{ending}")
    else:
        render("in.wav", f"out.{ending}")
        assert len(read(f"out.{ending}")[0]) == 0


def test_one_refused_file_does_not_stop_a_folder():
    Path("in/inner").mkdir(parents=True)
    Path("in/notes.txt").touch(), Path("in/._a.wav").touch()
    make("in/a.WAV", rate=250000), make("in/b.flac")
    result = lowcut_here("render", "in", "out", "--cutoff", 80, "--format", "ogg")
    assert result.returncode == 1 and "1 of 2 files" in result.stderr
    assert [path.name for path in Path("out").iterdir()] == ["b.ogg"]
    assert "Skipped in “in”: the hidden file “._a.wav”, the folder “inner”, “notes.txt” (no sound)." in result.stderr
    assert "holds no sound files" in lowcut_here("render", "in/inner", "out", "--cutoff", 80).stderr


def test_a_folders_filtered_copies_are_not_filtered_again():
    Path("in").mkdir()
    for name in ("a.wav", "a-filtered.wav", "a-filtered-2.flac", "a-filtered-2-2.wav", "unfiltered.wav"):
        make(f"in/{name}", tones(frames=100))
    result = lowcut_here("render", "in", "in/a-filtered.wav", "out", "--cutoff", 80)
    assert sorted(path.name for path in Path("out").iterdir()) == ["a-filtered.wav", "a.wav", "unfiltered.wav"]
    assert result.returncode == 0 and "“a-filtered-2-2.wav” and 2 more" in result.stderr
    assert "a-filtered.wav" in lowcut_here("suggest", "in").stdout
    Path("in/a.wav").unlink(), Path("in/unfiltered.wav").unlink()
    with pytest.raises(LowcutError, match="only filtered copies"):
        list_sounds([Path("in")])


def test_a_copy_that_is_chosen_beside_its_original_is_skipped():
    names = "a.flac", "a-filtered.wav", "a-filtered-2.wav", "b-filtered.wav", "other/a-filtered.wav"
    files, warnings = without_copies_of_chosen(Listing([Path(name) for name in names], []))
    assert files == [Path(name) for name in ("a.flac", "b-filtered.wav", "other/a-filtered.wav")]
    assert len(warnings) == 1 and "“a-filtered.wav” and 1 more" in warnings[0]


def test_settle_prevents_the_thump_of_a_dc_offset():
    make("in.wav", 0.05 + sine(1000, 48000, 48000, 0.001), "FLOAT")
    lowcut_here("render", "in.wav", "out.wav", "--cutoff", 80, "--order", 4, "--high-cut", "8k", "--settle")
    assert db(np.abs(soundfile.read("out.wav")[0]).max()) < -58


def test_settle_prevents_a_thump_after_a_gap_in_a_video():
    make("in.wav", 0.05 + sine(1000, 96000, 48000, 0.001), "FLOAT")
    picture, gap = "-f lavfi -i testsrc=d=3:s=64x64", "-af aselect='not(between(t,1,1.5))'"
    ffmpeg(f"{picture} -itsoffset 0.5 -i in.wav {gap} -c:v mpeg4 -c:a pcm_f32le in.mkv")
    lowcut_here("render", "in.mkv", "out.wav", "--cutoff", 80, "--order", 2, "--settle")
    y = soundfile.read("out.wav")[0]
    assert len(y) == pytest.approx(120_000, abs=48) and db(np.abs(y).max()) < -57
    assert not y[56_000:68_000].any() and db(y[80_000:].std() * 2**0.5) == pytest.approx(-60, abs=0.1)


@pytest.mark.parametrize(("name", "is_said"), [("out.wav", False), ("out.flac", True), ("out.mp3", True)])
def test_the_float_flag_warns_if_the_format_has_no_floats(name, is_said):
    assert (
        "cannot hold float" in lowcut_here("render", make("in.wav"), name, "--cutoff", 80, "--float").stderr
    ) == is_said


@linux_only
def test_control_codes_in_a_name_do_not_reach_the_terminal():
    name = make("e\x1b]0;x\a\x9b\n.wav").name
    results = [lowcut_here("render", name, "out/", "--cutoff", 80) for _ in range(2)] + [
        lowcut_here("live", "--source", name + "s"),
        lowcut_here("measure", "first.wav", name),
    ]
    for result in results:
        assert "e\\x1b]0;x\\x07\\x9b" in result.stdout + result.stderr
    assert "\\n.wav" in results[0].stdout


def test_sound_files_in_a_folder_are_detected_by_content():
    Path("in").mkdir()
    ffmpeg(
        f"-i {make('a.wav')} in/a.m2ts in/b.ogv in/c.ts in/d.tta -f wav in/e -f lavfi -i testsrc=d=0.04 -map 1 in/f.png"
    )
    Path("in/g.ts").write_text("export const cutoff = 80")
    files, (skipped,) = list_sounds([Path("in")])
    assert [file.name for file in files] == ["a.m2ts", "b.ogv", "c.ts", "d.tta", "e"]
    assert "“f.png” (no sound), “g.ts” (no sound)" in skipped


def two_tracks(name, options=""):
    make("host.wav", sine(500, 24000, 48000, 0.3)), make("guest.wav", sine(900, 24000, 48000, 0.3))
    titles = "-metadata:s:a:0 title=Host -metadata:s:a:1 title=Guest -metadata album=Show"
    ffmpeg(f"-i host.wav {options} -i guest.wav -map 0 -map 1 -c:a flac {titles} -disposition:a:1 default {name}")


@pytest.mark.parametrize("name", ["show.mkv", "show.ogg"])
def test_each_track_gets_an_output_with_its_own_tags(name):
    two_tracks(name)
    assert lowcut_here("render", name, "out.flac", "--cutoff", 1).stderr == ""
    assert lowcut_here("render", name, "one.flac", "--cutoff", 1, "--track", 2).returncode == 0
    for output, title in [("out.flac", "Host"), ("out-2.flac", "Guest"), ("one.flac", "Guest")]:
        assert_allclose(soundfile.read(output)[0], soundfile.read(f"{title.lower()}.wav")[0], rtol=0, atol=0.002)
        assert (mutagen.flac.FLAC(output)["title"], mutagen.flac.FLAC(output)["album"]) == ([title], ["Show"])
    assert not Path("one-2.flac").exists()
    assert "has 2 audio tracks" in lowcut_here("render", name, "x.flac", "--cutoff", 1, "--track", 3).stderr


def test_a_track_that_starts_late_lines_up_with_the_other():
    two_tracks("show.mka", "-itsoffset 0.25")
    lowcut_here("render", "show.mka", "out.wav", "--cutoff", 80)
    assert [soundfile.info(name).frames for name in ("out.wav", "out-2.wav")] == [24000, 36000]


def test_a_second_track_replaces_no_other_output_or_input():
    two_tracks("show.mkv")
    before = make("show-2.wav").read_bytes()
    result = lowcut_here("render", "show.mkv", "show-2.wav", "out/", "--cutoff", 80, "--force")
    assert result.returncode == 1 and "both become" in result.stderr
    lowcut_here("render", "show.mkv", "show.wav", "--cutoff", 80)
    assert Path("show-2.wav").read_bytes() == before


def test_two_existing_files_get_advice_on_filtering_both():
    message = lowcut_here("render", make("a b.wav"), make("c.wav"), "--cutoff", 80).stderr
    assert message.index("lowcut render 'a b.wav' c.wav filtered/") < message.index("--force")
