import os
import re
import signal
import stat
import sys
import tracemalloc
import wave
from pathlib import Path

import mutagen.flac
import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose

from lowcut.app.errors import LowcutError
from lowcut.app.files import writers
from lowcut.dsp import LowPass
from support.acoustics import butterworth, db, noise, sine
from support.command import lowcut_here, running
from support.media import decoded_by_ffmpeg, ffmpeg, file_size_limit, make, read, render, tones
from support.platforms import linux_only
from support.rig import Rig
from support.waiting import wait_until


def listing():
    return sorted(path.name for path in Path().iterdir() if path.is_file() and path.name != "alsa.conf")


@pytest.mark.parametrize(
    ("name", "subtype", "bits"),
    [
        *(
            ("a.wav", subtype, bits)
            for subtype, bits in [("PCM_U8", 8), ("PCM_16", 16), ("PCM_24", 24), ("PCM_32", 32)]
        ),
        *[("a.wav", "FLOAT", 24), ("a.wav", "DOUBLE", 40), ("a.flac", "PCM_24", 24), ("a.aiff", "PCM_S8", 8)],
        ("a.w64", "PCM_16", 16),
    ],
)
def test_render_keeps_rate_channels_length_and_depth(name, subtype, bits):
    x, _ = soundfile.read(make(name, tones(3, 50_001, 22050), subtype, 22050))
    assert render(name, f"out-{name}", cutoff=500, order=3) == []
    y, rate = soundfile.read(f"out-{name}")
    assert (rate, soundfile.info(f"out-{name}").subtype) == (22050, subtype)
    assert np.abs(y - butterworth(x, 500, 22050, 3)).max() <= 0.51 * 2.0 ** (1 - bits)


def test_a_rendered_method_and_high_cut_match_the_live_sound():
    x = soundfile.read(make("a.wav", noise(20000, 0.3), "FLOAT"))[0]
    render("a.wav", "b.wav", method="rc", cutoff=3000, high_cut=9000)
    live = Rig(listen=True, method="rc", cutoff=3000).run(x)[:, 0]
    assert_allclose(soundfile.read("b.wav")[0][9600:], LowPass(9000, 48000).process(live)[9600:], rtol=0, atol=1e-6)


@pytest.mark.parametrize("name", ["b.mp3", "b.ogg", "b.opus"])
def test_lossy_outputs_keep_the_length(name):
    render(make("a.wav"), name)
    assert len(soundfile.read(name)[0]) == 24001


def test_a_high_cut_below_the_cutoff_gets_a_warning():
    assert "not above the cutoff" in render(make("a.wav"), "b.wav", cutoff=8000, high_cut=80)[0]


def lowered_db(warnings):
    (figure,) = re.findall(r"lowered by ([\d.]+) dB", " ".join(warnings))
    return float(figure)


LIMITED = 0.89 * np.tanh(6 * sine(110, 48000, 48000))  # A high-pass tilts the flat tops of this wave past full scale.


def test_float_output_keeps_its_level():
    x = np.tile([1.75, -1.75], 50)
    assert not render(make("a.wav", x, "FLOAT"), "b.wav") and soundfile.read("b.wav")[0].max() > 1.7


@pytest.mark.parametrize(
    ("subtype", "ending", "bits"),
    [
        *(("PCM_16", ending, 16) for ending in ("wav", "flac", "aiff", "caf", "w64", "au")),
        *[("PCM_U8", "wav", 8), ("PCM_24", "wav", 24), ("PCM_32", "wav", 32), ("FLOAT", "flac", 22)],
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_file_that_would_clip_is_lowered_by_just_enough(subtype, ending, bits, sign):
    x = soundfile.read(make("a.wav", sign * np.minimum(LIMITED, 0.5), subtype))[0]
    by_db, exact = lowered_db(render("a.wav", f"b.{ending}", cutoff=80, order=2)), butterworth(x, 80, 48000, 2)
    assert np.abs(soundfile.read(f"b.{ending}")[0] - exact * 10 ** (-by_db / 20)).max() <= 0.6 * 2.0 ** (1 - bits)
    assert by_db == pytest.approx(db(np.abs(exact).max()), abs=0.12 if bits == 8 else 0.011)


@pytest.mark.parametrize("name", ["b.mp3", "b.ogg", "b.opus"])
def test_lossy_output_is_lowered_until_its_decoded_peaks_fit(name):
    assert lowered_db(render(make("a.wav", LIMITED), name, cutoff=80, order=2)) > 1
    assert -0.7 < db(np.abs(decoded_by_ffmpeg(name, 1)).max()) < 0


def test_a_file_with_one_huge_sample_is_refused():
    make("a.wav", np.append(LIMITED, 1e30), "FLOAT")
    with pytest.raises(LowcutError, match="damaged"):
        render("a.wav", "b.flac")


@pytest.mark.parametrize(
    ("source", "target"), [("wav", "wav"), ("flac", "wav"), ("m4a", "flac"), ("wav", "aiff"), ("mp3", "mp3")]
)
def test_tags_are_kept(source, target):
    ffmpeg(f"-i {make('in.wav')} -metadata title=Söng -metadata comment=Take a.{source}")
    render(f"a.{source}", f"b.{target}")
    tags = ffmpeg(f"-i b.{target} -f ffmetadata -").decode()
    assert "title=Söng" in tags and "=Take" in tags


def test_broadcast_data_channel_masks_and_pictures_are_kept():
    make("in.wav", tones(4))
    ffmpeg("-i in.wav -af channelmap=channel_layout=3.1 -write_bext 1 -metadata originator=Desk a.wav a.flac")
    render("a.wav", "b.wav")
    assert b"Desk" in Path("b.wav").read_bytes()[:999] and read("b.wav")[1].sound.speakers.mask == 0b1111
    tagged, picture = mutagen.flac.FLAC("a.flac"), mutagen.flac.Picture()
    tagged["MOOD"], picture.data = ["calm", "dry"], b"picture"
    tagged.add_picture(picture)
    tagged.save()
    render("a.flac", "b.flac")
    assert (mutagen.flac.FLAC("b.flac")["mood"], mutagen.flac.FLAC("b.flac").pictures[0].data) == (
        ["calm", "dry"],
        b"picture",
    )


def test_an_oversized_wav_is_written_as_rf64(monkeypatch):
    render(make("a.wav", noise((200_000, 2))), "small.wav")
    with wave.open("small.wav") as plain:
        assert plain.getnframes() == 200_000
    monkeypatch.setattr(writers, "LARGEST_RIFF_BYTES", 300_000)
    render("a.wav", "large.wav")
    assert soundfile.info("large.wav").format == "RF64"
    assert np.array_equal(decoded_by_ffmpeg("large.wav", 2), read("small.wav")[0])
    assert np.array_equal(read("large.wav")[0], read("small.wav")[0])


@pytest.mark.parametrize("name", ["b.wav", "b.flac"])
def test_a_failed_render_keeps_the_existing_file(name):
    make("a.wav", noise((200_000, 2)))
    Path(name).write_text("precious")
    with pytest.raises(LowcutError, match="--force"):
        render("a.wav", name)
    with file_size_limit(100_000), pytest.raises(LowcutError, match=r"too large.*Nothing was changed"):
        render("a.wav", name, force=True)
    assert Path(name).read_text() == "precious" and listing() == ["a.wav", name]


def test_memory_does_not_grow_with_length():
    render(make("a.wav"), "warm.wav")
    make("long.wav", np.zeros((8_000_000, 2), np.int16))
    tracemalloc.start()
    render("long.wav", "b.wav")
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 8_000_000


def test_a_short_file_starts_no_thread(monkeypatch):
    monkeypatch.setattr("threading.Thread.start", lambda _: pytest.fail("A thread was started."))
    render(make("a.wav"), "b.wav")


def test_a_batch_continues_past_files_that_fail():
    Path("sub").mkdir()
    Path("bad.wav").write_text("no")
    ffmpeg(f"-i {make('a.wav')} c.m4a sub/a.wav")
    result = lowcut_here("render", "a.wav", "bad.wav", "sub/a.wav", "c.m4a", "out", "--preset", "voice", "--force")
    assert result.returncode == 1 and all(part in result.stderr for part in ("not audio", "both become", "2 of 4"))
    assert sorted(path.name for path in Path("out").iterdir()) == ["a.wav", "c.wav"]
    assert_allclose(read("out/a.wav")[0], butterworth(read("a.wav")[0], 80, 48000, 2), rtol=0, atol=2e-5)
    result = lowcut_here("render", "sub/a.wav", "c.m4a", "a.wav", "--cutoff", 80, "--force")
    assert result.returncode == 2 and "must be a folder" in result.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process")
def test_ctrl_c_leaves_no_partial_file():
    with Path("a.wav").open("wb") as file:  # Make a sparse file that holds hours of silence.
        file.write(Path(make("head.wav")).read_bytes()[:40] + b"\xff" * 4)
        file.truncate(2**32)
    with running("render", "a.wav", "b.flac", "--cutoff", 80) as program:
        wait_until(lambda: list(Path().glob(".lowcut-*.part")))
        program.send_signal(signal.SIGINT)
        assert program.wait(60) == 1 and "nothing was lost" in program.stderr.read()
    assert listing() == ["a.wav", "head.wav"]
    Path("a.wav").unlink()


def test_rendering_a_file_onto_itself_is_refused():
    with pytest.raises(LowcutError, match="the input itself"):
        render(make("a.wav"), "./a.wav")


def test_a_tag_in_a_legacy_code_page_does_not_stop_a_render():
    ffmpeg(f"-i {make('in.wav')} -metadata title=CafeX a.flac")
    Path("a.flac").write_bytes(Path("a.flac").read_bytes().replace(b"CafeX", b"Caf\xe9!"))
    for name in ("b.wav", "b.flac"):
        render("a.flac", name)
        assert soundfile.SoundFile(name).title.startswith("Caf")


def test_a_render_keeps_a_file_that_appeared_meanwhile():
    def other_render_finishes(share):
        if share == 1:
            Path("b.wav").write_text("the other render")

    with pytest.raises(LowcutError, match="exists"):
        render(make("a.wav"), "b.wav", progress=other_render_finishes)
    assert Path("b.wav").read_text() == "the other render" and listing() == ["a.wav", "b.wav"]


@linux_only
@pytest.mark.parametrize(
    ("source_mode", "old_mode", "mode"), [(0o600, None, 0o600), (0o400, 0o664, 0o600), (0o644, 0o600, 0o600)]
)
def test_an_output_is_never_more_readable_than_its_input(source_mode, old_mode, mode):
    def check_part_file(_):
        assert all(not path.stat().st_mode & 0o077 for path in Path().glob(".lowcut-*.part"))

    make("a.wav").chmod(source_mode)
    if old_mode:
        make("b.flac").chmod(old_mode)
    render("a.wav", "b.flac", force=True, progress=check_part_file)
    assert stat.S_IMODE(Path("b.flac").stat().st_mode) == mode


def test_saving_works_where_chmod_is_refused(monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    make("b.wav", np.zeros(5))
    monkeypatch.setattr(os, "chmod", refuse)
    monkeypatch.setattr(Path, "chmod", refuse)
    render(make("a.wav"), "b.wav", force=True)
    assert soundfile.info("b.wav").frames == 24001
