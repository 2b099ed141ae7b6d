"""Tests of reading damaged files: left by a killed recorder, joined end to end, or with a corrupt stretch."""

import re
import struct
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose

from lowcut.app.errors import LowcutError
from support.acoustics import noise
from support.media import ffmpeg, make, read, render, tones

pytestmark = pytest.mark.slow

RATE = 48000


def as_if_killed(name, stated_bytes):
    """Set the header back to what it said when only `stated_bytes` of sound had been written."""
    content = bytearray(Path(name).read_bytes())
    if name.endswith("au"):
        content[8:12] = struct.pack(">I", stated_bytes)
    elif name.endswith("aiff"):
        common, sound = content.index(b"COMM"), content.index(b"SSND")
        content[4:8] = struct.pack(">I", sound + 8 + stated_bytes)
        content[common + 10 : common + 14] = struct.pack(">I", stated_bytes // 4)
        content[sound + 4 : sound + 8] = struct.pack(">I", stated_bytes + 8)
    else:
        data = content.index(b"data")
        offset, size = {
            "caf": (data + 4, struct.pack(">q", stated_bytes + 4)),
            "w64": (data + 16, struct.pack("<q", stated_bytes + 24)),
            "wav": (data + 4, struct.pack("<I", stated_bytes)),
        }[name[-3:]]
        content[offset : offset + len(size)] = size
    Path(name).write_bytes(content)


@pytest.mark.parametrize("stated_bytes", [0, 4000])
@pytest.mark.parametrize("subtype", ["PCM_16", "FLOAT", "ULAW"])
@pytest.mark.parametrize("name", ["a.au", "a.aiff", "a.caf", "a.w64", "a.wav"])
def test_a_killed_recording_is_read_in_full(name, subtype, stated_bytes):
    whole = read(make(name, tones(frames=24000), subtype))[0]
    as_if_killed(name, stated_bytes)
    samples, reader = read(name)
    assert len(whole) == 24000 and np.array_equal(samples, whole)
    assert len(reader.warnings) == 1 and "never closed" in reader.warnings[0]
    assert render(name, f"out-{name}") == reader.warnings and soundfile.info(f"out-{name}").frames == 24000


@pytest.mark.parametrize("container", ["caf", "au", "aiff", "w64"])
def test_a_file_with_an_unfinished_header_is_read_in_full(container):
    Path("piped").write_bytes(ffmpeg(f"-i {make('in.wav', tones(frames=24000))} -f {container} -"))
    assert np.array_equal(read("piped")[0], read("in.wav")[0])


def join(*names):
    Path("joined").write_bytes(b"".join(Path(name).read_bytes() for name in names))
    return "joined"


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("-q:a 2 -f ogg", "-q:a 8 -f ogg"),
        ("-f opus", "-b:a 32k -f opus"),
        ("-f ogg", "-f opus"),
        ("-f mp3", "-q:a 2 -f mp3"),
        ("-id3v2_version 0 -f mp3", "-id3v2_version 0 -f mp3"),
        ("-write_xing 0 -metadata title=A -f mp3", "-write_xing 0 -metadata title=B -f mp3"),
        ("-write_xing 0 -id3v2_version 0 -f mp3",) * 2,
        ("-f flac", "-sample_fmt s32 -f flac"),
        ("-f wav", "-c:a pcm_s24le -f wav"),
    ],
)
def test_joined_files_are_read_one_after_another(first, second):
    make("1.wav", tones(frames=60_000)), make("2.wav", noise((70_001, 2), 0.1))
    ffmpeg(f"-i 1.wav -i 2.wav -map 0 {first} first -map 1 {second} second")
    for name in ("first", "second") if "-write_xing 0 -id3v2_version 0" in first else ():
        Path(name).write_bytes(Path(name).read_bytes() + b"TAGAn old-style title".ljust(128, b"\0"))
    parts = [read(name)[0] for name in ("first", "second", "first")]
    samples, reader = read(join("first", "second", "first"))
    assert np.array_equal(samples, np.concatenate(parts)) and not reader.warnings
    assert len(read("joined", 100_000)[0]) == pytest.approx(len(samples) - 100_000, abs=1200)
    render("joined", "out.wav")
    assert soundfile.info("out.wav").frames == len(samples)


@pytest.mark.parametrize("ending", ["ogg", "mp3", "aac"])
@pytest.mark.parametrize(
    ("change", "words"),
    [("-ar 32000", "sample rate changes from 48000 to 32000"), ("-ac 1", "channels changes from 2")],
)
def test_joined_files_of_different_formats_are_refused(ending, change, words):
    ffmpeg(f"-i {make('in.wav', tones(frames=60_000))} a.{ending} {change} b.{ending}")
    with pytest.raises(LowcutError, match=words):
        render(join(f"a.{ending}", f"b.{ending}"), "out.wav")
    assert not Path("out.wav").exists()


# Each row has a file name, ffmpeg's options, and by how many frames the sound after the damage may be shifted.
WITH_GAPS = [
    ("a.flac", "", 0),
    ("short-blocks.flac", "-frame_size 192", 0),
    ("a.wv", "", 0),
    ("a.tta", "", 0),
    ("a.oga", "", 0),
    ("a.ogg", "", 0),
    ("a.opus", "", 0),
    ("a.m4a", "", 0),
    ("alac.m4a", "-c:a alac", 0),
    ("a.mka", "-c:a flac -cluster_time_limit 500", 24),  # Matroska counts time in milliseconds.
    ("a.mp3", "", 0),
    ("variable.mp3", "-q:a 4", 0),
    ("a.mp2", "", 0),
    ("a.ac3", "", 0),
    ("a.aac", "", 1024),  # Raw AAC has no time stamps, no length and no constant bit rate.
]


@pytest.mark.parametrize(("name", "options", "slack_frames"), WITH_GAPS, ids=[name for name, _, _ in WITH_GAPS])
def test_a_damaged_stretch_becomes_silence_with_a_warning(name, options, slack_frames):
    ffmpeg(f"-i {make('in.wav', noise((5 * RATE, 2), 0.1) + tones(frames=5 * RATE))} {options} {name}")
    whole, content = read(name)[0], Path(name).read_bytes()
    start, size = len(content) * 4 // 10, len(content) // 30
    for filling in (bytes(size), np.random.default_rng(1).bytes(size)):
        Path(name).write_bytes(content[:start] + filling + content[start + size :])
        samples, reader = read(name)
        (warning,) = reader.warnings
        first_s, last_s = map(float, re.search(r"from ([\d.]+) s to ([\d.]+) s", warning).groups())
        assert abs(len(samples) - len(whole)) <= slack_frames and "cut short" not in warning
        assert 0.5 < first_s < 2.2 and 1.9 < last_s < 3.3
        assert not samples[round((first_s + 0.01) * RATE) : round((last_s - 0.01) * RATE)].any()
        before = slice(round((first_s - 0.03) * RATE))
        assert np.array_equal(samples[before], whole[before])
        assert np.corrcoef(samples[-RATE:, 0], whole[-RATE:, 0])[0, 1] > 0.99
        if name != "a.mp2" and reader.sound.depth and not slack_frames:
            assert np.all((samples == whole) | (samples == 0))


def test_reading_continues_after_a_long_damaged_stretch():
    ffmpeg(f"-i {make('in.wav', noise((8 * RATE, 2), 0.1))} a.m4a")
    content = Path("a.m4a").read_bytes()
    Path("a.m4a").write_bytes(content[:20_000] + bytes(50_000) + content[70_000:])
    samples = read("a.m4a")[0]
    assert len(samples) == 8 * RATE and samples[-RATE:].std() > 0.02


def test_damage_at_the_start_of_a_flac_keeps_the_timing():
    content = make("a.flac", sound := noise((2 * RATE, 2), 0.1)).read_bytes()
    Path("a.flac").write_bytes(content[:2000] + bytes(3000) + content[5000:])
    samples, reader = read("a.flac")
    assert_allclose(samples[RATE:], sound[RATE:], rtol=0, atol=1e-4)
    assert "from 0.00 s" in reader.warnings[0]


@pytest.mark.parametrize("options", ["a.m4a", "-c:a mp3 a.mp4", "-c:a libopus a.mp4", "a.mov", "a.ogg", "a.opus"])
@pytest.mark.parametrize("frames", [4800, 72_000])
def test_a_lossy_file_has_the_length_that_its_container_states(options, frames):
    ffmpeg(f"-i {make('in.wav', tones(frames=frames))} {options}")
    samples, reader = read(options.split()[-1])
    assert len(samples) == frames and not reader.warnings
    assert np.corrcoef(samples[:, 0], tones(frames=frames)[:, 0])[0, 1] > 0.98


def test_apples_gapless_tag_gives_the_length():
    import mutagen.mp4

    ffmpeg(f"-i {make('in.wav')} -use_editlist 0 a.m4a")
    tagged = mutagen.mp4.MP4("a.m4a")
    tagged["----:com.apple.iTunes:iTunSMPB"] = b" 00000000 00000400 0000023F 0000000000005DC1 00000000"
    tagged.save()
    samples = read("a.m4a")[0]
    assert len(samples) == 24001 and np.corrcoef(samples[:, 0], tones()[:, 0])[0, 1] > 0.98
