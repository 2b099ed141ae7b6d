"""Carrying one file's metadata to its filtered copy, and naming what is left behind."""

from dataclasses import replace
from pathlib import Path

from ..metadata import new_chunks
from ..metadata.chunks import ABOUT_OLD_SAMPLES, LAYOUTS, Chunk, insert_chunks, read_chunks
from ..metadata.code_pages import TagDecoder
from ..metadata.contents import Metadata, is_about_old_samples
from ..metadata.id3_tags import build_id3, read_id3, take_from_id3, without_old_figures, write_id3
from ..metadata.marks import MARK_CHUNKS, has_regions, read_marks
from ..metadata.probing import probe
from ..metadata.vorbis_tags import flac_blocks, write_comments
from .riff import read_wav
from .sound import Sound

# What these hold becomes tags, so it outlives the chunk.
TAG_CHUNKS = (b"LIST", b"list", b"bext", b"id3 ", b"ID3 ", b"info", *new_chunks.AIFF_NAMES.values())
MOST_NAMED = 12


class MetadataCopier:
    """Within one format, chunks are copied as they are. Across formats, what they mean is written anew."""

    def __init__(self, source: Path, sound: Sound, container: str, code_page: str | None) -> None:
        self._source, self._sound, self._container = source, sound, container
        self._decoder, self._left = TagDecoder(code_page), []
        self._found, self._id3_frames = Metadata(), []
        with source.open("rb") as file:
            wav = read_wav(file)
            old_container, chunks = ("WAV", wav.chunks) if wav else read_chunks(file)
        is_same = old_container == container
        self.chunks = self._copied(chunks) if is_same else self._translated(chunks)
        if sound.is_b_format and container != "WAV":
            self._left.append("the B-format mark")
        if sound.channels > 2 and sound.channel_mask and container not in ("WAV", "FLAC") and not is_same:
            self._left.append("the speaker positions")

    def finish(self, target: Path) -> None:
        """Call it once the samples are written. A WAV's chunks were written with its header."""
        if self._container in ("FLAC", "OGG"):
            self._left += write_comments(target, self._found, self._source, self._sound.sample_rate).names()
        elif self._container == "MP3":
            write_id3(target, self._make_id3(self._found))
        elif self._container in LAYOUTS and self._container != "WAV" and self.chunks:
            with target.open("r+b") as file:
                insert_chunks(file, self._container, self.chunks)

    def warnings(self, target: Path) -> list[str]:
        warnings, left = [], list(dict.fromkeys(self._left))
        if guesses := " and ".join(sorted(self._decoder.guesses)):
            warnings.append(
                f"“{self._source}” does not say how its tags are encoded, so they were read as {guesses}. "
                "If they look wrong, name the code page with lowcut render --tag-encoding."
            )
        if self._decoder.has_failed:
            warnings.append(f"Some tags of “{self._source}” are not in that code page, and were garbled. Try another.")
        if left:
            more = f", and {len(left) - MOST_NAMED} more" if len(left) > MOST_NAMED else ""
            warnings.append(f"Left out of “{target}”: {', '.join(left[:MOST_NAMED])}{more}. The original is whole.")
        return warnings

    def _copied(self, chunks: list[Chunk]) -> list[Chunk]:
        kept = []
        for chunk in chunks:
            if chunk.name[:4] in ABOUT_OLD_SAMPLES:
                self._left.append(f"{chunk.title} (about the old samples)")
            elif chunk.content is None:
                self._left.append(f"{chunk.title} (too large)")
            else:
                kept.append(without_old_figures(new_chunks.without_loudness(chunk)))
                if kept[-1] != chunk:
                    self._left.append("the loudness figures (about the old samples)")
        return kept

    def _translated(self, chunks: list[Chunk]) -> list[Chunk]:
        found = self._found = self._gather(chunks)
        self._left += [chunk.title for chunk in chunks if chunk.name not in TAG_CHUNKS + MARK_CHUNKS]
        self._left += ["the markers' lengths and notes"] * has_regions(chunks)
        for name in list(filter(is_about_old_samples, found.tags)):
            self._left.append(f"the tag “{name}” (about the old samples)")
            del found.tags[name]
        if self._container not in ("WAV", "AIFF", "MP3"):
            self._left += take_from_id3(self._id3_frames, found)
        if self._container != "FLAC" and flac_blocks(self._source):
            self._left.append("FLAC's cue sheet or application data")
        match self._container:
            case "WAV":
                written, left = new_chunks.for_wav(found, self._sound.sample_rate, self._make_id3)
            case "AIFF":
                written, left = new_chunks.for_aiff(found, self._make_id3)
            case "CAF":
                written, left = new_chunks.for_caf(found)
            case "MP3":
                written, left = [], Metadata(instrument=found.instrument)
            case "FLAC" | "OGG":
                if self._sound.channels > 2 and self._sound.channel_mask:
                    found.tags["waveformatextensible_channel_mask"] = f"{self._sound.channel_mask:#06x}"
                written, left = [], Metadata()
            case _:
                written, left = [], found
        self._left += left.names()
        return written

    def _gather(self, chunks: list[Chunk]) -> Metadata:
        from av.error import FFmpegError

        from .ffmpeg_reader import open_container

        try:
            with self._source.open("rb") as file, open_container(file) as container:
                self._id3_frames = read_id3(self._source, chunks, container.format.name == "mp3", self._decoder)
                found = probe(
                    container, self._sound.sample_rate, self._sound.start_s, self._decoder, bool(self._id3_frames)
                )
        except (FFmpegError, OSError, ValueError):
            found = Metadata()
            self._left += [chunk.title for chunk in chunks if chunk.name in TAG_CHUNKS]
        markers, instrument = read_marks(chunks, self._decoder)
        return replace(found, markers=markers or found.markers, instrument=instrument)

    def _make_id3(self, found: Metadata) -> bytes:
        return build_id3(found, self._id3_frames, self._sound.sample_rate, self._sound.frames or 0)
