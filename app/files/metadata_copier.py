"""Copies a file's metadata to its filtered copy, and reports what could not be copied."""

import struct
from dataclasses import replace
from pathlib import Path

from .file_view import FileView
from .formats import OutputFormat, depth_for
from .headers import repair_header
from .metadata import new_chunks
from .metadata.chunks import LAYOUTS, STALE_CHUNKS, Chunk, find_chunk, insert_chunks, read_chunks
from .metadata.code_pages import TagDecoder
from .metadata.contents import Metadata, is_stale_after_filtering
from .metadata.id3_tags import build_id3, decode_latin_1, read_from_id3, read_id3, without_stale_frames, write_id3
from .metadata.marks import MARK_CHUNKS, has_regions, read_marks
from .metadata.probing import probe
from .metadata.vorbis_tags import flac_blocks, write_comments
from .riff import format_content, read_wav
from .sndfile_reader import LAYOUT_CHUNKS, SndfileReader
from .sound import Reader, Sound

# The tags in these chunks are rewritten in the output's format, so the chunks are not reported as left out.
TAG_CHUNKS = (b"LIST", b"list", b"bext", b"id3 ", b"ID3 ", b"info", *new_chunks.AIFF_NAMES.values())
CORE_AUDIO_USES_BITMAP = 1 << 16  # This layout tag says that a bitmap, like WAV's channel mask, follows.
MOST_LISTED = 12


class MetadataCopier:
    """Copies the metadata of one input file to its output file.

    If both have the same format, the chunks are copied as they are. Otherwise their content is converted.
    """

    def __init__(self, reader: Reader, sound: Sound, form: OutputFormat, code_page: str | None) -> None:
        self._reader = reader
        self._container = form.container
        self._sound = replace(sound, depth=depth_for(form, sound.depth))
        self._decoder = TagDecoder(code_page)
        self._left_out = []  # Descriptions of the metadata that could not be copied.
        self._found = Metadata()
        self._id3_frames = []
        with reader.path.open("rb", buffering=0) as opened:
            file = FileView.whole(opened)
            wav = read_wav(file)
            file = FileView.whole(file, repair_header(file).patches)
            old_container, chunks = ("WAV", wav.chunks) if wav else read_chunks(file)
            is_same = old_container == self._container
            # The input's channel layout is valid only if the channels keep their order. FFmpeg may reorder them.
            keeps_layout = is_same and self._container in LAYOUT_CHUNKS and isinstance(reader, SndfileReader)
            if sound.speakers.mask and not keeps_layout:
                chunks = [chunk for chunk in chunks if chunk.name not in LAYOUT_CHUNKS.values()]
            self.chunks = self._copied(chunks) if is_same else self._translated(file, chunks)
        self.channel_order = () if keeps_layout else sound.speakers.order
        if not keeps_layout:
            self._state_speakers()
        if sound.is_b_format and self._container != "WAV":
            self._left_out.append("the B-format mark")

    def finish(self, target: Path) -> None:
        """Add the metadata to `target` after its samples are written.

        This does nothing for a WAV file, whose metadata was already written with its header.
        """
        reader = self._reader
        if self._container in ("FLAC", "OGG"):
            # mutagen reads only the first track of an Ogg file.
            same_tags = reader.path if reader.track_count == 1 else None
            left = write_comments(target, self._found, same_tags, self._sound.sample_rate, self._decoder)
            self._left_out += left.names()
        elif self._container == "MP3":
            write_id3(target, self._make_id3(self._found))
        elif self._container in LAYOUTS and self._container != "WAV" and self.chunks:
            with target.open("r+b") as file:
                if self.chunks[0].name.startswith(b"fmt ") and (plain := find_chunk(file, "W64", b"fmt ")):
                    file.seek(plain[0] - LAYOUTS["W64"].header_bytes)
                    file.write(b"junk")  # Disable libsndfile's format chunk, which has no loudspeaker positions.
                insert_chunks(file, self._container, self.chunks)

    def warnings(self, target: Path) -> list[str]:
        """Return warnings about metadata that was left out of `target`, or may be garbled in it."""
        source = self._reader.path
        left = list(dict.fromkeys(self._left_out))  # Remove duplicates, and keep the order.
        warnings = []
        if self._decoder.has_converted:
            warnings.append(
                f"The text encoding of the tags in “{source}” is unknown, so they were read as Western (cp1252). "
                f"If they look wrong in “{target}”, give their encoding with “lowcut render --tag-encoding”."
            )
        if self._decoder.has_failed:
            warnings.append(
                f"Some tags of “{source}” are not in the encoding given with --tag-encoding, so their text is garbled. "
                "Try another encoding."
            )
        if left:
            more = f", and {len(left) - MOST_LISTED} more" if len(left) > MOST_LISTED else ""
            warnings.append(f"This metadata was not copied to “{target}”: {', '.join(left[:MOST_LISTED])}{more}.")
        return warnings

    def _state_speakers(self) -> None:
        """Add the loudspeaker positions to the output's metadata, or note that they are left out."""
        sound, speakers = self._sound, self._sound.speakers
        self._left_out += [f"the loudspeaker “{name}”, whose channel comes last" for name in speakers.unplaced]
        # WavWriter writes the positions itself.
        if not speakers.needs_stating(sound.channels) or self._container == "WAV":
            return
        assert sound.depth
        if self._container in LAYOUT_CHUNKS:
            layout = struct.pack(">III", CORE_AUDIO_USES_BITMAP, speakers.mask, 0)
            self.chunks.append(Chunk(LAYOUT_CHUNKS[self._container], layout))
        elif self._container == "FLAC":
            self._found.channel_mask = speakers.mask
        # libsndfile would misread a float W64 file that has a channel mask.
        elif self._container == "W64" and not sound.depth.is_float:
            self.chunks.insert(0, Chunk(new_chunks.W64_FORMAT_NAME, format_content(sound)))
        else:
            self._left_out.append("the speaker positions (the channels are in WAV's order)")

    def _copied(self, chunks: list[Chunk]) -> list[Chunk]:
        """Return the chunks for an output in the input's own format, without data that filtering makes wrong."""
        kept = []
        for chunk in chunks:
            if chunk.name[:4] in STALE_CHUNKS:
                self._left_out.append(f"{chunk.title} (no longer valid after filtering)")
            elif chunk.content is None:
                self._left_out.append(f"{chunk.title} (too large)")
            else:
                kept.append(without_stale_frames(new_chunks.without_loudness(chunk)))
                if kept[-1] != chunk:
                    self._left_out.append("the loudness figures (no longer valid after filtering)")
        return kept

    def _translated(self, file: FileView, chunks: list[Chunk]) -> list[Chunk]:
        """Convert the input's metadata for an output in another format, and return the chunks to write."""
        found = self._found = self._gather(file, chunks)
        is_mono = self._sound.channels == 1  # A mono file needs no channel layout, so dropping it loses nothing.
        carried = TAG_CHUNKS + MARK_CHUNKS
        if is_mono:
            carried += tuple(LAYOUT_CHUNKS.values())
        self._left_out += [chunk.title for chunk in chunks if chunk.name not in carried]
        if has_regions(chunks):
            self._left_out.append("the markers' lengths and notes")
        if found.had_location:
            self._left_out.append("the place where it was recorded")
        for name in list(filter(is_stale_after_filtering, found.tags)):
            self._left_out.append(f"the tag “{name}” (no longer valid after filtering)")
            del found.tags[name]
        if self._container not in ("WAV", "AIFF", "MP3"):
            self._left_out += read_from_id3(self._id3_frames, found)
        if self._container != "FLAC" and flac_blocks(self._reader.path):
            self._left_out.append("FLAC's cue sheet or application data")
        match self._container:
            case "WAV":
                written, left = new_chunks.for_wav(found, self._sound.sample_rate, self._make_id3)
            case "AIFF":
                written, left = new_chunks.for_aiff(found, self._make_id3)
            case "CAF":
                written, left = new_chunks.for_caf(found, self._decoder)
            case "MP3":
                written, left = [], Metadata(instrument=found.instrument)
            case "FLAC" | "OGG":
                written, left = [], Metadata()
            case _:
                written, left = [], found
        self._left_out += left.names()
        return written

    def _gather(self, file: FileView, chunks: list[Chunk]) -> Metadata:
        """Read the input's tags, pictures, markers and loops."""
        from .ffmpeg_streams import OPEN_ERRORS, open_container

        sound = self._sound
        try:
            with open_container(file) as container:
                self._id3_frames = read_id3(self._reader.path, chunks, container.format.name == "mp3")
                found = probe(container, self._reader.track, sound.sample_rate, sound.start_s, self._decoder)
        except OPEN_ERRORS:
            found = Metadata()
            self._left_out += [chunk.title for chunk in chunks if chunk.name in TAG_CHUNKS]
        decode_latin_1(self._id3_frames, found, self._decoder)
        markers, instrument = read_marks(chunks, self._decoder)
        return replace(found, markers=markers or found.markers, instrument=instrument)

    def _make_id3(self, found: Metadata) -> bytes:
        return build_id3(found, self._id3_frames, self._sound.sample_rate, self._sound.frames or 0)
