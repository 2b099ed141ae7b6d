"""Records audio from the ring buffer to disk, on its own thread."""

import contextlib
import math
import queue
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ..audio.devices.stream_plans import Opened
from ..audio.realtime.layout import TAP_INPUT, TAP_TAKE
from ..audio.realtime.ring import READABLE_FRAMES, RingReader
from ..audio.realtime.shared import SharedBlock
from ..errors import InvalidValue, LowcutError
from ..notices import Level, Notices, Offer
from ..state.source import Source
from ..system.atomic_files import check_writable, explain
from ..system.workers import Worker
from .level_watch import TOPIC as LEVEL_TOPIC

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .take import Take

WRITE_INTERVAL_S = 0.1
LONGEST_STALL_S = 30
# During a gap, silence is written this far behind the clock. The audio that ends the gap arrives late, and must still
# fit at its correct time.
SILENCE_DELAY_S = 1.0
CHECK_DISK = "Check the disk and its free space, then record again."
SECOND_VOICE = (
    "Inputs 1 and 2 both have a voice, so the recording mixes them. "
    "To record them on separate channels, set the input channel to Stereo."
)


def check_take_name(path: Path) -> Path:
    """Return the path if it is a writable WAV or FLAC name, and raise an error otherwise."""
    if path.suffix.lower() not in (".wav", ".flac"):
        raise InvalidValue(f"A recording is WAV or FLAC. End “{path}” with .wav or .flac.")
    check_writable(path)
    return path


class Recorder:
    """Records the sound to files. The Bypass switch, the volume and muting do not affect a recording.

    The engine calls `start_stream`, `update` and `stop_stream`, as it does for a `LivePart`. The public methods set
    `is_on` and `error` at once, and queue all file work for the writer thread. Any thread may call them, and only
    `close` waits for the disk.
    """

    def __init__(
        self,
        shared: SharedBlock,
        notices: Notices,
        source: Callable[[], Source] = lambda: Source("mic"),
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._shared, self._notices, self._source, self._clock = shared, notices, source, clock
        self._first_frame: float = 0
        # Each job is queued with the frame count at which it was requested.
        self._jobs: queue.SimpleQueue[tuple[int, Callable[[], object]]] = queue.SimpleQueue()
        self._reader, self._other_reader = RingReader(shared), RingReader(shared, ring=shared.other_input_ring)
        self._wanted: tuple[Path, bool, bool] | None = None  # the requested take: (path, with_dry, is_mono)
        self._sample_rate: float | None = None
        self._has_input = True  # whether the current stream has an input
        self._is_in_gap = False  # during a gap, silence is written in real time until audio arrives again
        self._dropouts = 0
        self.take: Take | None = None
        self._takes: list[Take] = []
        self._finishers: list[Worker] = []
        self.error: LowcutError | None = None
        self._worker = Worker("recording", notices, lambda: self._abandon("it failed unexpectedly", "Record again."))
        self._worker.repeat(self._write)

    @property
    def is_on(self) -> bool:
        """True if recording has been started and not stopped. `take` is set a little later, when its files are open."""
        return bool(self._shared.take["is_on"])

    @property
    def paths(self) -> list[Path]:
        """The path of the filtered file of each recording made since lowcut started."""
        return [take.path for take in self._takes]

    @property
    def gaps(self) -> int:
        return sum(len(take.gaps) for take in self._takes)

    def start(self, path: Path, with_dry: bool, is_mono: bool = False, waits: bool = False) -> None:
        """Start a recording now, or as soon as an audio stream is open.

        If `waits` is true, no audio is written until a call of `begin_at` says at which frame the recording starts.
        """
        self._shared.take["is_on"] = True
        self.error = None
        self._notices.clear("recording", "take", "gap", "rescued")
        self.begin_at(math.inf if waits else 0)
        self._queue(lambda: self._switch_take((path, with_dry, is_mono)))

    def begin_at(self, frame: float) -> None:
        """Set the position in the ring buffer at which the recording's audio starts."""
        self._queue(lambda: setattr(self, "_first_frame", frame))

    def stop(self) -> None:
        stopped_s = self._clock()
        self._shared.take["is_on"] = False
        self._queue(lambda: self._fill_gap(stopped_s))
        self._queue(lambda: self._switch_take(None))

    def start_stream(self, opened: Opened) -> None:
        """Prepare for a new audio stream. If its sample rate is different, the recording continues in a new file."""
        self._queue(lambda: self._follow_stream(opened.format.sample_rate, opened.format.input_channels > 0))

    def update(self) -> None:
        """Do nothing, because the writer thread reads the ring buffer by itself."""

    def stop_stream(self) -> None:
        self._queue(lambda: self._begin_gap("the device was lost"))

    def close(self) -> None:
        self.stop()
        self._queue(self._worker.stop)
        self._worker.join(LONGEST_STALL_S)
        if self._worker.is_running:
            self._fail(f"The disk did not respond for {LONGEST_STALL_S} s, so the end of the recording is missing.")
        for finisher in self._finishers:
            finisher.join()

    def _queue(self, job: Callable[[], object]) -> None:
        self._jobs.put((self._shared.counters["frames"], job))

    def _write(self) -> None:
        """Write the audio up to the next queued job, and then run that job.

        If no job arrives within `WRITE_INTERVAL_S`, write the audio that has arrived so far.
        """
        try:
            frame, job = self._jobs.get(timeout=WRITE_INTERVAL_S if self.take else None)
        except queue.Empty:
            frame, job = self._shared.counters["frames"], lambda: None
            if not self._jobs.empty():  # a job has just arrived, and it may end the take before `frame`
                return
        with self._worker.catching(), self._stopping_if_disk_fails():  # run the job even if this fails
            self._save_sound_until(frame)
        with self._stopping_if_disk_fails():
            job()

    @contextlib.contextmanager
    def _stopping_if_disk_fails(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._abandon(explain(error), CHECK_DISK)

    def _switch_take(self, wanted: tuple[Path, bool, bool] | None) -> None:
        """End the current recording, and start a new one unless `wanted` is None.

        `wanted` holds the arguments of `start`: (path, with_dry, is_mono).
        """
        self._wanted = wanted  # set this first, because a failure to end the current take must cancel it
        self._end_take()
        self._begin_take()

    @property
    def _lacks_microphone(self) -> bool:
        return not self._has_input and self._source().kind == "mic"

    def _follow_stream(self, sample_rate: float, has_input: bool) -> None:
        self._sample_rate, self._has_input = sample_rate, has_input
        self._begin_gap("the device was reopened")
        if not self.take:
            self._begin_take()

    def _begin_take(self) -> None:
        if not (self._wanted and self._sample_rate):
            return
        from .take import Take

        path, with_dry, is_mono = self._wanted
        self._dropouts, self._is_in_gap = self._shared.counters["dropouts"], False
        try:
            take = Take(path, self._sample_rate, with_dry, is_mono, self._shared.controls["channel_map"])
        except OSError as error:
            self._fail(f"Could not record to “{path}”: {explain(error)}. Choose another place.")
            return
        except LowcutError as error:
            self._fail(str(error))
            return
        self._takes.append(take)
        self.take = take
        self._note_subject(take)

    def _note_subject(self, take: "Take") -> None:
        """Add the name of the current sound source to the recording, and tell the user what is being recorded."""
        if (subject := self._source().noun) not in take.subjects:
            take.subjects.append(subject)
        self._notices.post("recording", f"Recording the {subject} to “{take.path}”.")

    def _save_sound_until(self, frame: int) -> None:
        most_frames = READABLE_FRAMES if self.take else 0
        # Read the other input first, so that it never has fewer frames than the main one.
        other_input = self._other_reader.read(most_frames, frame).frames
        frames, lost_frames = self._reader.read(most_frames, frame)
        if not self.take:
            return
        for path in self.take.rescue_deleted_files():
            text = f"The recording's file was deleted. Nothing is lost, and recording continues in “{path}”."
            self._notices.post("rescued", text, Level.WARNING)
        wanted_frames = int(max(0, self._reader.position - self._first_frame))
        frames = frames[max(0, len(frames) - wanted_frames) :]
        lost_frames = min(lost_frames, wanted_frames - len(frames))
        if self._lacks_microphone:
            self._begin_gap("there is no microphone")
        if self._lacks_microphone or not (len(frames) or lost_frames):
            self._dropouts = self._shared.counters["dropouts"]
            self._fill_gap(self._clock() - SILENCE_DELAY_S)
            return
        self._end_gap(len(frames) + lost_frames)
        if take := self.take:
            self._report_losses(take, lost_frames)
            sound = frames[:, (TAP_INPUT, TAP_TAKE)]  # in the order of DRY and FILTERED
            self._save(take, sound, other_input[len(other_input) - len(sound) :])

    def _save(self, take: "Take", sound: "NDArray", other_input: "NDArray") -> None:
        if self.is_on and self._jobs.empty():  # otherwise the current source may belong to the next take
            self._note_subject(take)
        now_s, waiting_frames = self._clock(), self._shared.counters["frames"] - self._reader.position
        take.note_time(now_s, len(sound) + waiting_frames)
        had_second_voice = take.has_second_voice
        take.write(sound, other_input, self._shared.controls["channel_map"])
        if take.has_second_voice and not had_second_voice:
            self._notices.post("second voice", SECOND_VOICE)

    def _report_losses(self, take: "Take", lost_frames: int) -> None:
        if lost_frames:
            self._report_gap(take, "writing fell behind")
            take.fill_gap(lost_frames)
        if (dropouts := self._shared.counters["dropouts"]) != self._dropouts:
            self._dropouts = dropouts
            self._report_gap(take, "the sound card dropped out")

    def _report_gap(self, take: "Take", cause: str) -> None:
        if take.open_gap():
            text = f"The recording has a gap near {take.gaps[-1].start_s:.0f} s: {cause}."
            self._notices.post("gap", text, Level.WARNING)

    def _begin_gap(self, cause: str) -> None:
        if self.take and self.take.frames:
            self._is_in_gap = True
            self._report_gap(self.take, cause)

    def _fill_gap(self, until_s: float, arrived_frames: int = 0) -> None:
        """If the audio input is interrupted, pad the recording with silence up to the clock time `until_s`.

        The silence is shorter by `arrived_frames`, the audio that has just arrived and will be written after it.
        """
        if self.take and self._is_in_gap:
            self.take.fill_gap(self.take.frames_missing_at(until_s) - arrived_frames)

    def _end_gap(self, arrived_frames: int) -> None:
        """Resume the recording after an interruption of the audio input.

        First write enough silence that the `arrived_frames` new frames will be at their correct time in the file.
        """
        assert self.take and self._sample_rate
        arrived_frames += self._shared.counters["frames"] - self._reader.position
        self._fill_gap(self._clock(), round(arrived_frames * self.take.sample_rate / self._sample_rate))
        self._is_in_gap = False
        if self.take.sample_rate != self._sample_rate:
            self._switch_take(self._wanted)

    def _end_take(self) -> None:
        if not (take := self.take):
            return
        take.close()
        self.take = None
        self._notices.clear("recording", "gap", "rescued", "second voice")
        if take.is_clipped:  # lower it on another thread, so that the next take can start meanwhile
            self._notices.post("take", f"Lowering the level of “{take.path}” to avoid clipping…", needs_answer=True)
            self._finishers.append(Worker("lowering the take", self._notices))
            self._finishers[-1].run(lambda: self._lower_and_announce(take))
        else:
            self._announce(take)

    def _lower_and_announce(self, take: "Take") -> None:
        try:
            take.lower_to_fit()
        except OSError as error:
            text = (
                f"The recording “{take.path}” is clipped, and its level could not be lowered: {explain(error)}. "
                "Next time, record in WAV, which cannot clip."
            )
            self._notices.post("recording", text, Level.PROBLEM)
        self._announce(take)

    def _announce(self, take: "Take") -> None:
        offers: tuple[Offer, ...] = (Offer.PLAY_TAKE, Offer.SHOW_FOLDER)
        if take.could_be_mono:
            offers += (Offer.MONO_TAKES,)
        if take.microphone_advice:
            self._notices.clear(LEVEL_TOPIC)  # the take's notice repeats that advice
        level = Level.WARNING if take.gaps or take.microphone_advice else Level.INFO
        self._notices.post("take", take.describe(), level, needs_answer=True, offers=offers, file=take.path)

    def _abandon(self, cause: str, remedy: str) -> None:
        """Stop recording after a failure, keep what has been written, and tell the user."""
        take, self.take = self.take, None
        kept = ""
        if take:
            with contextlib.suppress(Exception):  # the take has already failed, so a second error adds nothing
                take.close()
            kept = f" “{take.path}” holds the first {take.written_s:.1f} s."
        self._fail(f"The recording stopped: {cause}.{kept} {remedy}")

    def _fail(self, text: str) -> None:
        self._wanted = None
        self._shared.take["is_on"] = False
        self.error = LowcutError(text)
        self._notices.post("recording", text, Level.PROBLEM)
