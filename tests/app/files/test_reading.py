import struct
from pathlib import Path

import numpy as np
import pytest

from lowcut.app.errors import LowcutError
from support.acoustics import noise
from support.media import decoded_by_ffmpeg, ffmpeg, make, read, tones

# Each row has a file name, ffmpeg's options, and the bit depth, which is None for a lossy format.
KINDS = [
    ("u8.wav", "-c:a pcm_u8", 8),
    ("s24.wav", "-c:a pcm_s24le", 24),
    ("s32.wav", "-c:a pcm_s32le", 32),
    ("f64.wav", "-c:a pcm_f64le", 64),
    ("rf64.wav", "-c:a pcm_f32le -rf64 always", 32),
    ("alaw.wav", "-c:a pcm_alaw", 16),
    ("f32.w64", "-c:a pcm_f32le", 32),
    ("s24.w64", "-c:a pcm_s24le", 24),
    ("s24.aiff", "-c:a pcm_s24be", 24),
    ("sowt.aiff", "-c:a pcm_s16le", 16),
    ("f32.caf", "-c:a pcm_f32le", 32),
    ("s16.au", "", 16),
    ("s24.flac", "", 24),
    ("alac.m4a", "-c:a alac", 24),
    ("s16.wv", "-sample_fmt s16p", 16),
    ("s24.mov", "-c:a pcm_s24le", 24),
    ("aac.m4a", "", None),
    ("opus.opus", "", None),
    ("vorbis.ogg", "", None),
]


@pytest.mark.parametrize("channels", [1, 6])
def test_the_reader_matches_ffmpeg_whatever_the_extension(channels):
    make("in.wav", tones(channels), "FLOAT")
    ffmpeg("-i in.wav " + " ".join(f"{options} {name}" for name, options, _ in KINDS))
    references = "".join(f" -map {index} -f f64le {index}.raw" for index in range(len(KINDS)))
    ffmpeg(" ".join(f"-i {name}" for name, _, _ in KINDS) + references)
    for index, (name, _, bits) in enumerate(KINDS):
        samples, reader = read(Path(name).rename("misnamed.raw"))
        reference = np.fromfile(f"{index}.raw").reshape(-1, channels)
        # Versions of FFmpeg differ in how much of a lossy codec's padding they trim.
        assert abs(len(samples) - len(reference)) <= (0 if bits else 1024), name
        compared = slice(None if bits else 23800)
        assert np.abs(samples[compared] - reference[compared]).max() <= (0 if bits else 1e-4), name
        assert (reader.sound.depth and reader.sound.depth.bits, reader.warnings) == (bits, []), name


@pytest.mark.parametrize(
    ("options", "channels"),
    [
        ("-q:a 4 -write_xing 0 -f mp3", 2),
        ("-c:a wavpack -f wv", 8),
        ("-f lavfi -i color=s=16x16:d=1 -c:v mpeg4 -f matroska -c:a flac", 2),
    ],
)
def test_vbr_mp3_eight_channel_wavpack_and_video_are_read(options, channels):
    make("in.wav", tones(channels))
    ffmpeg(f"-i in.wav {options} out")
    samples, reader = read("out")
    assert np.abs(samples - decoded_by_ffmpeg("out", channels)).max() < 1e-4 and not reader.warnings


@pytest.mark.parametrize("container", ["wav", "flac"])
def test_a_file_written_to_a_pipe_is_read_in_full(container):
    Path("piped").write_bytes(ffmpeg(f"-i {make('in.wav')} -f {container} -"))
    samples, reader = read("piped")
    assert np.array_equal(samples, read("in.wav")[0]) and not reader.warnings


def wav_bytes(data, channels=2, rate=48000, sample_bytes=2, bits=16, stated=None):
    form = struct.pack("<HHIIHH", 1, channels, rate, 0, channels * sample_bytes, bits)
    size = struct.pack("<I", len(data) if stated is None else stated)
    return b"RIFF\0\0\0\0WAVEfmt \x10\0\0\0" + form + b"data" + size + data


@pytest.mark.parametrize(
    "store", [lambda x: x & 0xFFFFFF, lambda x: x, lambda x: x << 8], ids=["low", "signed", "high"]
)
def test_24_bit_samples_in_4_bytes_are_read(store):
    values = np.array([-77, 1234, 2**23 - 1, -(2**23)], "<i4")
    Path("a.wav").write_bytes(wav_bytes(store(values).tobytes(), sample_bytes=4, bits=24))
    assert (read("a.wav")[0].ravel() * 2**23).tolist() == values.tolist()


@pytest.mark.parametrize("stated", [0, 400, 10**6])
def test_a_wav_with_a_wrong_length_is_read_with_a_warning(stated):
    Path("a.wav").write_bytes(wav_bytes((noise(2000) * 2**15).astype("<i2").tobytes() + b"\1", stated=stated))
    samples, reader = read("a.wav")
    assert len(samples) == 1000 and "cut short" in reader.warnings[0]


@pytest.mark.parametrize("name", ["a.flac", "a.aiff", "a.mp3", "a.ogg", "a.m4a", "a.w64", "a.caf", "a.au"])
def test_a_truncated_file_is_reported(name):
    ffmpeg(f"-i {make('in.wav', noise((96000, 2)))} {name}")
    Path(name).write_bytes(Path(name).read_bytes()[: Path(name).stat().st_size * 6 // 10])
    try:
        messages = read(name)[1].warnings
    except LowcutError as error:
        messages = [str(error)]
    assert len(messages) == 1 and "cut short" in messages[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"Dear diary\n" * 99, "not audio"),
        (np.random.default_rng(0).bytes(50_000), "not audio"),
        (wav_bytes(b"")[:30], "cut short"),
        (wav_bytes(bytes(4000), rate=2**31), "1 to 768000 Hz"),
        (wav_bytes(bytes(4000), channels=500), "1 to 64"),
        (b"ffconcat version 1.0\nfile in.wav\n", "not audio"),
    ],
    ids=range(7),
)
def test_an_unreadable_file_is_refused_with_the_cause(content, cause):
    make("in.wav")
    Path("a.wav").write_bytes(content)
    with pytest.raises(LowcutError, match=cause):
        read("a.wav")


@pytest.mark.parametrize("name", ["a.wav", "a.flac", "a.mp3"])
def test_seeking_reaches_the_exact_frame(name):
    ffmpeg(f"-i {make('in.wav', noise((96000, 2)))} {name}")
    assert np.abs(read(name, 60_001)[0] - read(name)[0][60_001:]).max() < 1e-4
