"""The layout of the memory that the audio thread works on.

SHARED is the record that the main program and the audio process both map. Each of its 64-bit fields is stored and
loaded atomically, and has one writer, except that any thread may set `is_muted`. PROCESSOR is the record that holds the
state of one stream's callback.
"""

import enum

import numpy as np

from ....dsp.kernels.state import GLIDE, HIGHPASS, HIGHPASS_MEMORY, LOWPASS_MEMORY

# The path is always stereo. A mono signal fills both channels.
CHANNELS = 2
MAX_INPUT_CHANNELS = 64
# The callback cuts a block of any size into chunks, so that its buffers have a fixed size.
CHUNK_FRAMES = 256
# The ring buffer holds 21 s at 48 kHz and 5 s at 192 kHz. Its length is a power of two, so a bit mask wraps an index.
RING_FRAMES = 2**20
FILE_FRAMES = 2**19
INPUTS_FRAMES = 2**16  # the length of a second ring buffer, which holds the device's raw inputs 1 and 2
REPLAY_FRAMES = 800_000  # 8 s at up to 96 kHz
# A file fades out when less than this is buffered. The fade takes slightly less time.
FILE_RESERVE_S = 0.12

SOURCES = ("mic", "sine", "square", "file", "replay", "demo", "pink", "white", "sweep", "circuit", "simulation")
MIC, SINE, SQUARE, FILE, REPLAY, FIRST_LOOP = range(6)  # The simulation source has no samples.
CIRCUIT, SOURCE_COUNT = SOURCES.index("circuit"), len(SOURCES)

# The feedback guard's cue lasts under half a second, at up to 768 kHz.
CUE_FRAMES = 384_000


class GuardState(enum.IntEnum):
    """What the feedback guard, which detects acoustic feedback (a howl), is doing.

    RESTING: it does nothing. CHECKING: it measures the path from the loudspeakers to the microphone, before the
    microphone becomes audible. WATCHING: it listens for a howl. TESTING: it varies the output's phase, to find out
    whether a suspicious tone is feedback. DUCKING: it has silenced the sound, and measures the path again.
    """

    RESTING = 0
    CHECKING = 1
    WATCHING = 2
    TESTING = 3
    DUCKING = 4


# The special channel maps. A map of 0 or more is the index of the one input channel that feeds both output channels.
MAP_MIX, MAP_STEREO = -1, -2

# The taps are the points of the signal path that the ring buffer records. TAP_HEARD is after Bypass and Removed, and
# TAP_TAKE is before them. While a circuit is measured, TAP_INPUT is input 1, TAP_HEARD is input 2, and TAP_TAKE has
# input 1 on the left and input 2 on the right.
TAP_INPUT, TAP_HEARD, TAP_OUTPUT, TAP_TAKE = range(4)
TAPS = 4
# A recording has a dry and a filtered version. So does the input channel that `auto` did not choose.
DRY, FILTERED = range(2)
VERSIONS = 2

# Written by the control thread. Each value is a target to glide to, and is valid with any values of the others.
CONTROLS = np.dtype(
    [
        ("alpha", "f8"),
        ("rc_share", "f8"),
        ("order", "i8"),
        ("lowpass_k", "f8"),
        ("removed", "f8"),  # 1 plays the part that the filter removes
        ("play", "i8"),
        ("wet", "f8"),  # 0 is bypass
        ("dry_gain", "f8"),  # the gain of the bypassed sound, at most 1
        ("gain", "f8"),  # the volume, or 0 while Listen is off
        ("source", "i8"),
        ("tone_cycles_per_frame", "f8"),
        ("channel_map", "i8"),
        ("is_auto", "i8"),  # the channel was chosen automatically
        ("check", "i8"),  # A new number asks the guard to measure the feedback path.
        ("cue_gain", "f8"),  # the volume while the guard is active, or else 0
        ("alarms_seen", "i8"),  # how many alarms are acknowledged; stored after `gain` has been set to 0
        ("is_muted", "i8"),  # Any thread may set this. The control thread clears it after setting `gain` to 0.
    ],
    align=True,
)

# Written by the audio thread. The counters are not reset between streams.
COUNTERS = np.dtype(
    [
        ("frames", "i8"),  # the total of frames processed, which is also the ring buffer's write position
        ("block_frames", "i8"),
        ("dropouts", "i8"),
        ("input_clips", "i8"),
        ("output_clips", "i8"),
        ("nonzero_input_frame", "i8"),  # the value of `frames` when the input was last not all zeros
        ("audible_frame", "i8"),  # the value of `frames` when the output was last audible
        ("file_read", "i8"),
        ("replay_position", "i8"),
        ("other_input_until", "i8"),  # After this frame, the other input's ring buffer holds only silence.
    ],
    align=True,
)

# Written by the feedback guard, in the audio process.
GUARD_REPORT = np.dtype(
    [
        ("state", "i8"),
        ("checks", "i8"),  # This and the next three are running totals.
        ("tests", "i8"),
        ("ducks", "i8"),
        ("howls", "i8"),
        ("seen_frame", "i8"),  # the frame of the guard's latest update, which reveals a stalled guard
        ("touched_frame", "i8"),  # when a test or a duck last altered the sound
        ("loop_gain_db", "f8"),  # the latest measurement, at a volume of 0 dB
        ("is_feedback_found", "i8"),
        ("checked", "i8"),  # the number of the check that was measured; stored after the result
        ("howl_hz", "f8"),  # the howl's frequency, or 0 if the guard itself has failed
        ("alarms", "i8"),  # the total of alarms; stored after the other fields
    ],
    align=True,
)

# Written by the audio process's main thread: the stream's current state on the sound server.
SERVER = np.dtype([("sample_rate", "f8"), ("is_unlinked", "i8"), ("patch_changes", "i8")], align=True)

# Written by the file player. Both fields count the frames written to the ring buffer `file_samples`.
FEED = np.dtype(
    [
        ("written", "i8"),
        ("start", "i8"),  # Frames before this position are stale, so the callback fades out and skips to here.
    ],
    align=True,
)

# Written by Replay. It fills `replay_samples` only while `frames` is 0, and long after the callback has faded them out.
REPLAYED = np.dtype([("frames", "i8")], align=True)

# Written by the recorder.
TAKE = np.dtype([("is_on", "i8")], align=True)

SHARED = np.dtype(
    [
        ("controls", CONTROLS),
        ("counters", COUNTERS),
        ("guard", GUARD_REPORT),
        ("server", SERVER),
        ("feed", FEED),
        ("replayed", REPLAYED),
        ("take", TAKE),
        ("replay_samples", "f4", (REPLAY_FRAMES, CHANNELS)),
        ("file_samples", "f4", (FILE_FRAMES, CHANNELS)),
        ("inputs_ring", "f4", (INPUTS_FRAMES, 2)),
        ("ring", "f4", (RING_FRAMES, TAPS, CHANNELS)),
        ("other_input_ring", "f4", (RING_FRAMES, VERSIONS)),
    ],
    align=True,
)

# `frames` is stored last, and stays 0 until the samples at `address` are ready.
LOOP = np.dtype([("address", "i8"), ("frames", "i8"), ("position", "i8")], align=True)

# PortAudio's PaStreamCallbackTimeInfo
PA_TIMES = np.dtype([("input_s", "f8"), ("now_s", "f8"), ("output_s", "f8")], align=True)

# The dropout detector's state: how far the frame count lags behind the host's clock.
LAG = np.dtype(
    [
        ("sample_rate", "f8"),
        ("frames", "i8"),
        ("window_start_s", "f8"),
        ("least_s", "f8"),
        ("least_before_s", "f8"),
        ("quiet_windows", "i8"),
        ("has_input_started", "i8"),
    ],
    align=True,
)

# The feedback guard's controls for the output, written by the audio process's main thread. That thread writes a new
# wobble or cue only after the old one has faded out, and stores `wobble_depth` or `cue_gain` last.
GUARDING = np.dtype(
    [(name, "f8") for name in ("duck", "wobble_depth", "cue_gain")]
    + [(name, "i8") for name in ("wobble_bits", "wobble_start", "cue_start", "cue_frames")],
    align=True,
)

OTHER_INPUT = np.dtype(
    [
        ("gains", GLIDE, (2,)),  # the gains of inputs 1 and 2
        ("highpass", HIGHPASS),
        # Only the first channel's memories are used. With another shape, Numba would compile the filters a second time.
        ("highpass_memories", HIGHPASS_MEMORY, (CHANNELS,)),
        ("lowpass_k", GLIDE),
        ("lowpass_memories", LOWPASS_MEMORY, (CHANNELS,)),
        ("signal", "f8", (VERSIONS, CHUNK_FRAMES, 1)),
    ],
    align=True,
)

PROCESSOR = np.dtype(
    [
        ("shared_address", "i8"),
        ("input_channels", "i8"),
        ("output_channels", "i8"),
        ("device_outputs", "i8", (CHANNELS,)),  # The indices of the device's channels. Both are equal for mono.
        ("stopping", "i8"),  # stored by the audio process's main thread
        ("is_measuring", "i8"),  # 1 while a circuit is measured. It changes only while the output is silent.
        ("channel_map", "i8"),
        ("guarding", GUARDING),
        ("cue_samples", "f4", (CUE_FRAMES,)),
        ("lag", LAG),
        ("input_gains", GLIDE, (MAX_INPUT_CHANNELS, CHANNELS)),
        ("source_gains", GLIDE, (SOURCE_COUNT,)),
        ("loops", LOOP, (SOURCE_COUNT,)),
        ("tone_cycles_per_frame", GLIDE),
        ("tone_phase_cycles", "f8"),
        ("file_reserve_frames", "i8"),
        ("highpass", HIGHPASS),
        ("highpass_memories", HIGHPASS_MEMORY, (CHANNELS,)),
        ("lowpass_k", GLIDE),
        ("lowpass_memories", LOWPASS_MEMORY, (CHANNELS,)),
        ("complement", HIGHPASS),
        ("complement_memories", HIGHPASS_MEMORY, (CHANNELS,)),
        # A copy of `lowpass_k`, which has already advanced through the chunk when this is needed.
        ("complement_k", GLIDE),
        ("removed", GLIDE),
        ("dry_gain", GLIDE),
        ("wet", GLIDE),
        ("duck", GLIDE),
        ("wobble_depth", GLIDE),
        ("wobble_states", "f8", (CHANNELS,)),
        ("cue_gain", GLIDE),
        ("gain", GLIDE),
        ("signal", "f8", (TAPS, CHUNK_FRAMES, CHANNELS)),
        ("other_input", OTHER_INPUT),
    ],
    align=True,
)

# The state of `pipewire_adapter.py`. The ports and their buffers are listed with the outputs first.
PIPEWIRE_ADAPTER = np.dtype(
    [
        ("callback", "i8"),  # The audio callback's address. It is stored last, when the stream starts.
        ("sample_rate", "i8"),  # stored by the audio thread
        *((name, "i8") for name in ("userdata", "get_dsp_buffer", "input_channels", "input_address", "output_address")),
        ("ports", "i8", (CHANNELS + MAX_INPUT_CHANNELS,)),
        ("buffers", "i8", (CHANNELS + MAX_INPUT_CHANNELS,)),
        ("input", "f4", (CHUNK_FRAMES * MAX_INPUT_CHANNELS,)),
        ("output", "f4", (CHUNK_FRAMES * CHANNELS,)),
    ],
    align=True,
)

# Two fields of PipeWire's `struct spa_io_clock`: `rate.denom` and `duration`.
SPA_IO_CLOCK = np.dtype({"names": ["sample_rate", "frames"], "formats": ["u4", "i8"], "offsets": [84, 96]}, align=True)
