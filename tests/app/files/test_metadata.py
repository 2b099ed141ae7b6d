"""Tests that rendering keeps a file's metadata and timing. The results are read back with ffmpeg and mutagen."""

import io
import itertools
import json
import random
import struct
import subprocess
from pathlib import Path

import av
import mutagen
import mutagen.flac
import mutagen.id3
import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose

from lowcut.app.errors import LowcutError
from lowcut.app.files.batch import Job
from lowcut.app.files.render import render_file
from lowcut.app.state.declarations import Filter
from support.acoustics import noise
from support.command import lowcut_here
from support.media import ffmpeg, make, read, render, tones
from support.servers import program
from support.sounds import speech

pytestmark = pytest.mark.slow

TAGGED = ("wav", "flac", "aiff", "mp3", "ogg", "opus")
TITLE = "Müller, прогулка вдоль набережной at dawn"
VIDEO = "-f lavfi -i testsrc=d=3:s=32x32"


def probed(name):
    command = [
        program("ffprobe"),
        "-v",
        "error",
        "-of",
        "json",
        "-show_format",
        "-show_streams",
        "-show_chapters",
        name,
    ]
    found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    tags = found["streams"][0].get("tags", {}) | found["format"].get("tags", {})
    return found | {"tags": {key.lower(): text for key, text in tags.items()}}


def with_chunks(name, *chunks, samples=None):
    order = ">" if name.endswith("aiff") else "<"
    content = make(name, samples).read_bytes()
    content += b"".join(key + struct.pack(order + "I", len(body)) + body + bytes(len(body) % 2) for key, body in chunks)
    Path(name).write_bytes(content[:4] + struct.pack(order + "I", len(content) - 8) + content[8:])
    return name


def info_title(raw):
    return b"LIST", b"INFOINAM" + struct.pack("<I", len(raw) + 1) + raw + bytes(2 - len(raw) % 2)


CUE = b"cue ", struct.pack("<III4sIII", 1, 7, 12000, b"data", 0, 0, 12000)
LABEL = b"list", b"adtllabl" + struct.pack("<II", 10, 7) + b"verse\0"
SAMPLER = b"smpl", struct.pack("<15I", 0, 0, 20833, 57, 0, 0, 0, 1, 0, 0, 0, 100, 8999, 0, 0)


@pytest.mark.parametrize("source", ["m4a", "mp3", "flac"])
def test_tags_and_cover_art_are_copied_between_formats(source):
    ffmpeg("-f lavfi -i testsrc=s=16x16 -frames:v 1 cover.png")
    Path("tags").write_text(f";FFMETADATA1\ntitle={TITLE}\nalbum_artist=Åsa\ntrack=2\ncomposer=Dvořák\n", "utf-8")
    picture = "-map 0 -map 1 -map_metadata 2 -c:v copy -disposition:v attached_pic"
    ffmpeg(f"-i {make('in.wav')} -i cover.png -i tags {picture} a.{source}")
    for ending in TAGGED:
        assert render(f"a.{source}", f"b.{ending}") == []
        tags = probed(f"b.{ending}")["tags"] if ending != "wav" else {}
        if ending == "wav":  # ffprobe ignores the ID3 chunk if the file has an INFO list.
            frames = mutagen.File("b.wav").tags
            tags = {"title": frames["TIT2"], "album_artist": frames["TPE2"], "composer": frames["TCOM"], "track": "2"}
            assert probed("b.wav")["tags"]["title"] == TITLE
        assert [tags[name] for name in ("title", "album_artist", "composer", "track")] == [TITLE, "Åsa", "Dvořák", "2"]
        assert ffmpeg(f"-i b.{ending} -map 0:v -c copy -f rawvideo -") == Path("cover.png").read_bytes()
        assert len(soundfile.read(f"b.{ending}")[0]) == len(read(f"a.{source}")[0])
    assert "the cover art" in render(f"a.{source}", "b.caf")[0] and probed("b.caf")["tags"]["title"] == TITLE
    assert "the tag “title”" in render(f"a.{source}", "b.au")[0]


@pytest.mark.parametrize(
    ("title", "code_page"), [("Café Müller – live", "cp1252"), ("Καλημέρα", "cp1253"), ("夜明けの港", "shift_jis")]
)
def test_a_tag_in_an_old_code_page_keeps_its_bytes(title, code_page):
    raw = title.encode(code_page)
    with_chunks("a.wav", info_title(raw))
    ffmpeg("-i a.wav -map_metadata -1 a.mp3")
    tags = mutagen.id3.ID3()
    tags.add(mutagen.id3.TIT2(0, raw.decode("latin-1")))
    tags.save("a.mp3", v2_version=3)
    for source, ending in itertools.product(("a.wav", "a.mp3"), ("mp3", "aiff", "wav")):
        assert render(source, f"b.{ending}", force=True) == [] and raw in Path(f"b.{ending}").read_bytes()
        if frames := mutagen.File(f"b.{ending}").tags:
            assert [(frame.encoding, frame.text) for frame in frames.values()] == [(0, [raw.decode("latin-1")])]
    for source, ending in itertools.product(("a.wav", "a.mp3"), ("flac", "caf")):  # FLAC and CAF hold only Unicode.
        assert "--tag-encoding" in render(source, f"b.{ending}", force=True)[0]
        assert probed(f"b.{ending}")["tags"]["title"] == raw.decode("cp1252", "backslashreplace")
    for ending in ("flac", "mp3"):
        render_file(Job(Path("a.mp3"), Path(f"c.{ending}"), Filter(), {}, tag_code_page=code_page))
        assert probed(f"c.{ending}")["tags"]["title"] == title


def test_the_tag_encoding_flag_decodes_old_tags():
    with_chunks("a.wav", info_title("夜明けの港".encode("shift_jis")))
    result = lowcut_here("render", "a.wav", "b.flac", "--cutoff", 80, "--tag-encoding", "shift_jis")
    assert not result.stderr and probed("b.flac")["tags"]["title"] == "夜明けの港"
    assert "garbled" in lowcut_here("render", "a.wav", "wrong.flac", "--cutoff", 80, "--tag-encoding", "ascii").stderr
    assert lowcut_here("render", "a.wav", "c.flac", "--cutoff", 80, "--tag-encoding", "hex").returncode == 2


def test_unknown_wav_chunks_are_kept_or_reported():
    broadcast = bytes(338) + struct.pack("<QH64x5h180x", 172_800_000, 2, -2300, 500, -100, -1800, -2000)
    with_chunks("a.wav", (b"guan", b"GUANO|Version:1.0"), CUE, LABEL, (b"levl", b"old peaks"), (b"bext", broadcast))
    (warning,) = render("a.wav", "b.wav")
    kept = Path("b.wav").read_bytes()
    assert b"GUANO" in kept and b"verse" in kept and b"old peaks" not in kept and b"\xff\x7f" * 5 in kept
    assert "“levl”" in warning and "loudness" in warning and "guan" not in warning
    for ending in TAGGED[1:]:
        assert "the chunk “guan”" in render("a.wav", f"b.{ending}")[0]
        assert probed(f"b.{ending}")["tags"]["time_reference"] == "172800000"
    render("b.flac", "c.wav")
    assert probed("c.wav")["tags"]["time_reference"] == "172800000"


@pytest.mark.parametrize(
    ("name", "chunk"),
    [
        ("a.caf", b"xyzw" + struct.pack(">Q", 8) + b"own note"),
        ("a.w64", b"xyzw" + bytes(range(12)) + struct.pack("<Q", 32) + b"own note"),
        ("a.aiff", b"APPL" + struct.pack(">I", 8) + b"own note"),
    ],
    ids=["caf", "w64", "aiff"],
)
def test_unknown_caf_w64_and_aiff_chunks_are_kept(name, chunk):
    content = bytearray(make(name, tones(frames=1000), "PCM_24").read_bytes() + chunk)
    if name == "a.aiff":
        content[4:8] = struct.pack(">I", len(content) - 8)
    elif name == "a.w64":
        content[16:24] = struct.pack("<Q", len(content))
    Path(name).write_bytes(content)
    assert render(name, f"b-{name}") == [] and Path(f"b-{name}").read_bytes().count(chunk) == 1
    samples, reader = read(f"b-{name}")
    assert len(samples) == len(soundfile.read(f"b-{name}")[0]) == 1000 and not reader.warnings


def test_markers_and_loops_are_converted_between_formats():
    with_chunks("a.wav", CUE, LABEL, SAMPLER)
    assert render("a.wav", "b.aiff") == render("b.aiff", "c.aiff") == render("c.aiff", "d.wav") == []
    with soundfile.SoundFile("c.aiff") as opened:
        assert all(
            part in opened.extra_info for part in ("Position : 12000", "verse", "Base Note : 57", "Position : 9000")
        )
    assert Path("d.wav").read_bytes().count(SAMPLER[1]) == 1
    for ending in ("flac", "mp3", "opus"):
        assert "loops" in render("a.wav", f"b.{ending}")[0]
    for name in ("b.flac", "b.mp3", "b.opus", "d.wav"):
        chapters = [(float(each["start_time"]), each["tags"]["title"]) for each in probed(name)["chapters"]]
        assert (0.25, "verse") in chapters


def test_a_loudness_tag_is_dropped_with_a_warning():
    ffmpeg(f"-i {make('in.wav')} -metadata REPLAYGAIN_TRACK_GAIN=-7dB -metadata mood=calm a.flac")
    assert "replaygain_track_gain" in render("a.flac", "b.flac")[0]
    assert mutagen.flac.FLAC("b.flac")["mood"] == ["calm"] and b"-7dB" not in Path("b.flac").read_bytes()


def test_b_format_and_speaker_positions_are_kept_or_reported():
    soundfile.write("a.wav", tones(4), 48000, format="WAVEX")
    b_format = bytes.fromhex("00002107d3118644c8c1ca000000")
    Path("a.wav").write_bytes(
        Path("a.wav").read_bytes().replace(bytes.fromhex("000000001000800000aa00389b71"), b_format)
    )
    assert render("a.wav", "b.wav") == [] and "AMBISONIC_B" in soundfile.SoundFile("b.wav").extra_info.upper().replace(
        " ", "_"
    )
    assert "B-format" in render("a.wav", "b.flac")[0]
    ffmpeg(f"-i {make('in.wav', tones(4))} -af channelmap=channel_layout=3.1 c.wav")
    assert render("c.wav", "c.flac") == [] and probed("c.flac")["streams"][0]["channel_layout"] == "3.1"
    assert "speaker positions" in render("c.wav", "c.au")[0]


@pytest.mark.parametrize(
    ("pictures_per_s", "timecode", "frames"),
    [("25", "01:00:00:05", 172_809_600), ("30000/1001", "00:10:00;00", round(17982 * 1001 / 30000 * 48000))],
)
def test_a_video_timecode_becomes_the_broadcast_time(pictures_per_s, timecode, frames):
    ffmpeg(f"{VIDEO} -i {make('in.wav')} -r {pictures_per_s} -c:v mpeg4 -timecode {timecode} a.mov")
    render("a.mov", "b.wav")
    assert probed("b.wav")["tags"]["time_reference"] == str(frames)


def test_damaged_metadata_does_not_stop_a_render():
    generator = random.Random(1)
    ffmpeg(f"-i {make('in.wav')} -metadata title=x -write_id3v2 1 t.mp3")
    parts = [CUE, LABEL, SAMPLER, info_title(b"abc"), (b"id3 ", Path("t.mp3").read_bytes()[:70]), (b"bext", bytes(602))]
    parts += [(b"MARK", struct.pack(">HHI", 1, 1, 1000) + b"\3beg"), (b"INST", bytes(8) + b"\0\1" * 6)]
    for trial in range(60):
        spoiled = [
            (
                key,
                bytes(
                    generator.randrange(256) if generator.random() < 0.1 else byte
                    for byte in body[: generator.randrange(999)]
                ),
            )
            for key, body in generator.sample(parts, 4)
        ]
        source = with_chunks(generator.choice(["a.wav", "a.aiff"]), *spoiled, samples=tones(frames=2000))
        target = f"b{trial}.{generator.choice([*TAGGED, 'caf'])}"
        try:
            render(source, target)
        except LowcutError:  # libsndfile refuses to open some of the damaged AIFF files.
            assert source == "a.aiff"
        else:
            # FFmpeg drops the first block of a Vorbis file that fits on one page.
            assert len((soundfile.read if target.endswith("ogg") else read)(target)[0]) == 2000


@pytest.mark.parametrize("coding", ["-c:a flac a.mkv", "-c:a alac a.mov"])
def test_the_sound_of_a_video_keeps_its_timing(coding):
    sound, video = noise((144_000, 1), 0.1), coding.split()[-1]
    make("in.wav", sound)
    ffmpeg(f"{VIDEO} -itsoffset 0.5 -i in.wav -c:v mpeg4 {coding}")
    samples = read(video)[0]
    assert not samples[:24000].any()
    assert_allclose(samples[24000:], sound, rtol=0, atol=1e-4)
    assert_allclose(read(video, 10_000)[0][14_000:], sound, rtol=0, atol=1e-4)


def test_a_gap_in_the_sound_of_a_video_is_filled_with_silence():
    make("in.wav", sound := noise((144_000, 1), 0.1))
    ffmpeg(f"{VIDEO} -i in.wav -af aselect='not(between(t,1,2))' -c:v mpeg4 -c:a pcm_s16le gap.mkv")
    samples = read("gap.mkv")[0]
    # Matroska counts time in milliseconds.
    assert abs(len(samples) - 144_000) <= 48 and not samples[52_000:92_000].any()
    assert_allclose(samples[-9000:], sound[-9000:], rtol=0, atol=1e-4)
    for start in (20_000, 70_000, 120_000):  # Seek to before the gap, into it, and past it.
        assert abs(len(read("gap.mkv", start)[0]) - (144_000 - start)) <= 96


@pytest.mark.parametrize(
    "options", ["-metadata location=+48.8577+002.2950/ a.mp4", "-metadata GPS_POSITION=48.8577N a.mkv"]
)
def test_the_location_tag_of_a_video_is_not_copied(options):
    ffmpeg(f"{VIDEO} -i {make('in.wav')} -c:v mpeg4 -metadata title=Paris {options}")
    for ending in (*TAGGED, "caf"):
        assert "where it was recorded" in render(options.split()[-1], f"b.{ending}")[0]
        assert b"48.8577" not in Path(f"b.{ending}").read_bytes() and b"Paris" in Path(f"b.{ending}").read_bytes()


@pytest.mark.parametrize("source", ["a.caf", "a.aiff", "-c:a pcm_s16le a.mov"])
@pytest.mark.parametrize("ending", ["wav", "flac", "w64", "aiff", "caf"])
def test_each_channel_keeps_its_speaker_position(source, ending):
    ffmpeg(f"-i {make('in.wav', tones(6))} {source}")
    content = bytearray((source := Path(source.split()[-1])).read_bytes())
    at = content.lower().index(b"chan") + (12 if source.suffix == ".caf" else 8)
    content[at : at + 8] = struct.pack(">II", 124 << 16 | 6, 0)  # This is Core Audio's tag for C L R Ls Rs LFE.
    source.write_bytes(content)
    assert render(source, f"b.{ending}", cutoff=1) == []
    samples = soundfile.read(f"b.{ending}")[0]
    if source.suffix == f".{ending}":
        assert content[at : at + 8] in Path(f"b.{ending}").read_bytes()
        assert_allclose(samples, tones(6), rtol=0, atol=0.02)
    else:
        assert probed(f"b.{ending}")["streams"][0]["channel_layout"] == "5.1(side)"
        assert_allclose(samples, tones(6)[:, [1, 2, 0, 5, 3, 4]], rtol=0, atol=0.02)


@pytest.mark.parametrize("source", ["a.w64", "a.flac", "a.wv", "a.caf"])
def test_an_unusual_channel_layout_is_copied_to_a_wav(source):
    ffmpeg(f"-i {make('in.wav', tones(4))} -af channelmap=channel_layout=3.1 {source}")
    assert render(source, "b.wav") == [] and probed("b.wav")["streams"][0]["channel_layout"] == "3.1"


@pytest.mark.parametrize(
    "options", ["-q:a 8 a.ogg", "-q:a 1 a.ogg", "-b:a 192k a.opus", "-b:a 24k a.opus", "-b:a 160k a.webm"]
)
def test_ogg_and_opus_keep_about_their_bit_rate(options):
    voices = np.column_stack([speech(48000, voice)[:192_000] for voice in ("en", "en+f3")])
    ffmpeg(f"-i {make('in.wav', 0.3 * voices + noise(voices.shape, 0.01))} {options}")
    source = Path(options.split()[-1])
    render(source, target := Path("b.ogg" if source.suffix == ".ogg" else "b.opus"), cutoff=40)
    assert target.stat().st_size == pytest.approx(source.stat().st_size, rel=0.2)


def test_ogg_and_opus_use_the_chosen_bit_rate():
    make("in.wav", noise((96000, 2), 0.1))
    for name in ("b.ogg", "b.opus"):
        render_file(Job(Path("in.wav"), Path(name), Filter(), {}, kbps=192))
        assert 8 * Path(name).stat().st_size / 2000 == pytest.approx(192, rel=0.25)
        with pytest.raises(LowcutError, match=r"Choose from \d+ to \d+"):
            render_file(Job(Path("in.wav"), Path(f"c{name}"), Filter(), {}, kbps=900))


def test_an_mp3_keeps_its_bit_rate_unless_another_is_chosen():
    def kbps(name):
        return int(probed(name)["streams"][0]["bit_rate"]) / 1000

    for rate, chosen in [(48000, 320), (44100, 32), (44100, 112), (22050, 144), (8000, 8), (8000, 64)]:
        ffmpeg(f"-i {make('in.wav')} -ar {rate} -b:a {chosen}k a.mp3")
        render("a.mp3", "b.mp3", force=True)
        assert kbps("b.mp3") == chosen
    render("in.wav", "c.mp3")
    assert lowcut_here("render", "in.wav", "d.mp3", "--cutoff", 80, "--bitrate", "256k").returncode == 0
    assert (kbps("c.mp3"), kbps("d.mp3")) == (192, 256)
    assert "Choose from 32" in lowcut_here("render", "in.wav", "e.mp3", "--cutoff", 80, "--bitrate", 8).stderr
    assert lowcut_here("render", "in.wav", "e.wav", "--cutoff", 80, "--bitrate", 128).returncode == 2


def test_one_damaged_time_stamp_does_not_change_the_length():
    ffmpeg(f"-i {make('in.wav', noise((480_000, 2), 0.1))} -c:a mp2 a.ts")
    content, frames = bytearray(Path("a.ts").read_bytes()), len(read("a.ts")[0])
    # Flip one bit of a packet's presentation time.
    content[content.index(b"\0\0\1\xc0", len(content) // 3) + 10] ^= 0x10
    Path("b.ts").write_bytes(content)
    assert len(read("b.ts")[0]) == frames


@pytest.mark.skipif(av.__version__.startswith("15."), reason="PyAV reads chapters from version 16")
def test_chapters_and_a_timecode_count_from_the_first_sample():
    Path("tags").write_text(";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/1000\nSTART=250\nEND=400\ntitle=here\n")
    ffmpeg(f"-i {make('in.wav')} -i tags -map_chapters 1 -c:a flac early.mka")
    ffmpeg("-itsoffset 1 -i early.mka -c copy a.mka")
    assert render("a.mka", "b.wav") == [] and float(probed("b.wav")["chapters"][0]["start_time"]) == 0.25
    ffmpeg(f"-itsoffset 0.4 {VIDEO} -i in.wav -c:v mpeg4 -c:a flac -timecode 01:00:00:00 a.mkv")
    render("a.mkv", "c.wav")
    assert probed("c.wav")["tags"]["time_reference"] == str(round(3599.6 * 48000))


def test_every_value_of_an_id3_frame_is_copied():
    ffmpeg(f"-i {make('in.wav')} a.mp3")
    tags = mutagen.id3.ID3()
    tags.add(mutagen.id3.TPE1(3, ["First", "Second"]))
    tags.add(mutagen.id3.APIC(3, "image/svg+xml", 3, "", b"<svg/>"))
    tags.save("a.mp3")
    assert render("a.mp3", "b.flac") == []
    carried = mutagen.flac.FLAC("b.flac")
    assert carried["artist"] == ["First; Second"] and carried.pictures[0].data == b"<svg/>"
    tags.add(mutagen.id3.TXXX(3, "replaygain_track_gain", "-7 dB"))
    tags.save(built := io.BytesIO())
    region = b"LIST", b"adtlltxt" + struct.pack("<III12x", 20, 7, 5000)
    with_chunks("a.wav", CUE, region, (b"id3 ", built.getvalue()))
    assert "lengths" in render("a.wav", "b.aiff")[0] and "loudness" in render("a.wav", "b.wav")[0]
    assert b"Second" in Path("b.wav").read_bytes() and b"-7 dB" not in Path("b.wav").read_bytes()


@pytest.mark.parametrize("ending", ["ogg", "flac"])
def test_oversized_cover_art_is_dropped_with_a_warning(monkeypatch, ending):
    monkeypatch.setattr("lowcut.app.files.metadata.vorbis_tags.MOST_PICTURE_BYTES", 50)
    ffmpeg("-f lavfi -i testsrc=s=16x16 -frames:v 1 cover.png")
    ffmpeg(f"-i {make('in.wav')} -i cover.png -map 0 -map 1 -c:v copy -disposition:v attached_pic a.mp3")
    assert "limit of 16 MB" in render("a.mp3", f"b.{ending}")[0] and b"PICTURE" not in Path(f"b.{ending}").read_bytes()
