"""The memory that the audio thread works on.

SHARED is mapped by both processes. Each of its words has one writer, and is stored and loaded atomically.
PROCESSOR belongs to one stream's callback.
"""

import enum

import numpy as np

from ....dsp.kernels.state import GLIDE, HIGHPASS, HIGHPASS_MEMORY, LOWPASS_MEMORY

# The path is always stereo. A mono signal fills both channels.
CHANNELS = 2
MAX_INPUT_CHANNELS = 64
# The callback cuts a block of any size into chunks, so that its buffers have a fixed size.
CHUNK_FRAMES = 256
# 21 s at 48 kHz and 5 s at 192 kHz. A power of two, so that an index is a mask.
RING_FRAMES = 2**20
FILE_FRAMES = 2**19
INPUTS_FRAMES = 2**16  # of a second ring, with the device's inputs 1 and 2 as they come
REPLAY_FRAMES = 800_000  # 8 s at up to 96 kHz
# With less than this waiting, a file fades out, which takes a little less.
FILE_RESERVE_S = 0.12

SOURCES = ("mic", "sine", "square", "file", "replay", "demo", "pink", "white", "sweep", "circuit", "simulation")
MIC, SINE, SQUARE, FILE, REPLAY, FIRST_LOOP = range(6)  # a simulation's loop stays empty
CIRCUIT, SOURCE_COUNT = SOURCES.index("circuit"), len(SOURCES)

# The feedback guard's cue lasts under half a second, at up to 768 kHz.
CUE_FRAMES = 384_000


class GuardState(enum.IntEnum):
    RESTING = 0
    CHECKING = 1
    WATCHING = 2
    TESTING = 3
    DUCKING = 4


# A channel map from 0 up is the index of the one input channel that both ears hear.
MAP_MIX, MAP_STEREO = -1, -2

# The points of the path that the ring holds. TAP_HEARD is after Bypass and Removed, and TAP_TAKE before them.
# While a circuit is measured, TAP_INPUT is input 1, TAP_HEARD is input 2, and TAP_TAKE has one in each ear.
TAP_INPUT, TAP_HEARD, TAP_OUTPUT, TAP_TAKE = range(4)
TAPS = 4
# The two versions of a take's sound, and of the input that the channel `auto` did not choose.
DRY, FILTERED = range(2)
VERSIONS = 2

# Written by the control thread. Each is a target to glide to, and is valid with any values of the others.
CONTROLS = np.dtype(
    [
        ("alpha", "f8"),
        ("rc_share", "f8"),
        ("order", "i8"),
        ("lowpass_k", "f8"),
        ("removed", "f8"),  # 1 plays what the filter takes away
        ("play", "i8"),
        ("wet", "f8"),  # 0 is bypass
        ("dry_gain", "f8"),  # of the bypassed sound, at most 1
        ("gain", "f8"),  # the volume, or 0 without Listen
        ("source", "i8"),
        ("tone_cycles_per_frame", "f8"),
        ("channel_map", "i8"),
        ("is_auto", "i8"),  # the channel was chosen automatically
        ("check", "i8"),  # a new number asks the guard to measure the loop
        ("cue_gain", "f8"),  # the volume while the guard is on duty, or 0
        ("alarms_seen", "i8"),  # stored after the gain of 0 that answers them
        ("is_muted", "i8"),  # any thread sets it, and the control thread clears it after it has stored a gain of 0
    ],
    align=True,
)

# Written by the audio thread. They carry on from one stream to the next.
COUNTERS = np.dtype(
    [
        ("frames", "i8"),  # also the ring's write position
        ("block_frames", "i8"),
        ("dropouts", "i8"),
        ("input_clips", "i8"),
        ("output_clips", "i8"),
        ("nonzero_input_frame", "i8"),  # the values of `frames` when these were last seen
        ("audible_frame", "i8"),
        ("file_read", "i8"),
        ("replay_position", "i8"),
        ("other_input_until", "i8"),  # after this frame, the other input's ring holds only silence
    ],
    align=True,
)

# Written by the feedback guard, in the audio process.
GUARD_REPORT = np.dtype(
    [
        ("state", "i8"),
        ("checks", "i8"),  # these four are totals
        ("tests", "i8"),
        ("ducks", "i8"),
        ("howls", "i8"),
        ("seen_frame", "i8"),  # at its latest update, so that a guard that has stalled is noticed
        ("touched_frame", "i8"),  # when a test or a duck last altered the sound
        ("loop_gain_db", "f8"),  # the latest measurement, at a volume of 0 dB
        ("is_feedback_found", "i8"),
        ("checked", "i8"),  # the check that it answers, stored after it
        ("howl_hz", "f8"),  # or 0 if the guard itself has failed
        ("alarms", "i8"),  # stored last
    ],
    align=True,
)

# Written by the audio process's main thread: what has become of the stream on its server.
SERVER = np.dtype([("sample_rate", "f8"), ("is_unlinked", "i8"), ("patch_changes", "i8")], align=True)

# Written by the file player. Both count frames put into `file_samples`, which is a ring.
FEED = np.dtype(
    [
        ("written", "i8"),
        ("start", "i8"),  # what lies before this is stale: the callback fades out, and skips to here
    ],
    align=True,
)

# Written by the replay. It fills `replay_samples` only while this is 0, and the callback has long faded them out.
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

# How far the frames are behind the host's clock.
LAG = np.dtype(
    [
        ("sample_rate", "f8"),
        ("frames", "i8"),
        ("window_start_s", "f8"),
        ("least_s", "f8"),
        ("least_before_s", "f8"),
        ("quiet_windows", "i8"),
    ],
    align=True,
)

# The feedback guard's hold on the output, stored by the audio process's main thread. It writes a signal only while
# that has been off for longer than a fade, and stores `wobble_depth` or `cue_gain` after it.
GUARDING = np.dtype(
    [(name, "f8") for name in ("duck", "wobble_depth", "cue_gain")]
    + [(name, "i8") for name in ("wobble_bits", "wobble_start", "cue_start", "cue_frames")],
    align=True,
)

OTHER_INPUT = np.dtype(
    [
        ("gains", GLIDE, (2,)),  # of inputs 1 and 2
        ("highpass", HIGHPASS),
        ("highpass_memories", HIGHPASS_MEMORY, (1,)),
        ("lowpass_k", GLIDE),
        ("lowpass_memories", LOWPASS_MEMORY, (1,)),
        ("signal", "f8", (VERSIONS, CHUNK_FRAMES, 1)),
    ],
    align=True,
)

PROCESSOR = np.dtype(
    [
        ("shared_address", "i8"),
        ("input_channels", "i8"),
        ("output_channels", "i8"),
        ("device_outputs", "i8", (CHANNELS,)),  # indices of the device's channels. For mono they are the same
        ("stopping", "i8"),  # stored by the audio process's main thread
        ("is_measuring", "i8"),  # a circuit. It changes only while the output is silent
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
        ("complement_k", GLIDE),  # `lowpass_k` again, which has gone through its chunk by then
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
