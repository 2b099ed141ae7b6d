"""The LLVM code of the wrappers that `pulse_plugin.py` puts between ALSA's `pulse` plugin and libpulse. [audio thread]

The wrappers are native code and not Python, because the plugin calls them on the audio thread. The plugin holds
libpulse's lock during each call. The wrapper of the function NAME is `wrapped_NAME`, and it calls the original through
the variable `NAME_real`.
"""

PA_STREAM_DONT_MOVE, PA_ERR_NODATA = 0x200, 16
BUFFERS_OF_UNREAD_INPUT = 4  # the limit, in multiples of the plugin's buffer
CONNECT_FUNCTIONS = {"output": "pa_stream_connect_playback", "input": "pa_stream_connect_record"}
WRAPPED_FUNCTIONS = (*CONNECT_FUNCTIONS.values(), "pa_stream_get_latency", "pa_stream_drop")
# The variables through which the wrappers call other functions of libpulse.
CALLED_FUNCTIONS = {
    "pulse_get_map": "pa_stream_get_channel_map",
    "pulse_readable_size": "pa_stream_readable_size",
    "pulse_peek": "pa_stream_peek",
}
_POINTERS = (
    *(f"{name}_real" for name in WRAPPED_FUNCTIONS),
    *(f"{name}_devices_map" for name in CONNECT_FUNCTIONS.values()),
    *CALLED_FUNCTIONS,
    "pulse_input_stream",
    "pulse_dropouts",  # the address of the audio callback's count of dropouts
)
_VARIABLES = "".join(f"@{name} = global ptr null\n" for name in _POINTERS) + "@pulse_limit_bytes = global i64 0\n"


def _connect_wrapper(name: str, last_parameters: str = "", own_steps: str = "") -> str:
    """Return the wrapper of a function that connects a stream to its device.

    The wrapper adds the flag PA_STREAM_DONT_MOVE. Without it, PulseAudio moves the stream to another device when its
    own disappears, before any client is notified.

    The wrapper also gives the stream its device's channel map, if both have the same number of channels. The plugin
    uses a fixed layout, such as 5.1 for six channels, and PulseAudio would remix that into the device's layout.
    """
    return f"""
define i32 @wrapped_{name}(ptr %stream, ptr %device, ptr %buffering, i32 %flags{last_parameters}) {{
  %get_map = load ptr, ptr @pulse_get_map
  %map = call ptr %get_map(ptr %stream)
  %devices_map = load ptr, ptr @{name}_devices_map
  %count = load i8, ptr %map
  %devices_count = load i8, ptr %devices_map
  %fits = icmp eq i8 %count, %devices_count
  %chosen = select i1 %fits, ptr %devices_map, ptr %map
  %content = load [33 x i32], ptr %chosen
  store [33 x i32] %content, ptr %map
  {own_steps}
  %pinned = or i32 %flags, {PA_STREAM_DONT_MOVE}
  %real = load ptr, ptr @{name}_real
  %result = call i32 %real(ptr %stream, ptr %device, ptr %buffering, i32 %pinned{last_parameters})
  ret i32 %result
}}
"""


# `buffering` is a `pa_buffer_attr`. Its second field, `tlength`, is the size of the plugin's buffer.
_NOTE_INPUT = f"""
  store ptr %stream, ptr @pulse_input_stream
  %buffer_field = getelementptr i32, ptr %buffering, i64 1
  %buffer_word = load i32, ptr %buffer_field
  %buffer_bytes = zext i32 %buffer_word to i64
  %limit_bytes = mul i64 %buffer_bytes, {BUFFERS_OF_UNREAD_INPUT}
  store i64 %limit_bytes, ptr @pulse_limit_bytes
"""

# This wrapper reports a latency of 0 in two cases.
# - For the input. If PortAudio sees a buffer of unread input while the output is not ready, it tries to drop some input
#   instead of waiting. On this plugin that drops nothing, so the audio thread would loop at full speed.
# - If a new stream's latency is not known yet. The plugin would take that for an error, and the stream would end.
_LATENCY_WRAPPER = f"""
define i32 @wrapped_pa_stream_get_latency(ptr %stream, ptr %microseconds, ptr %is_negative) {{
  %input_stream = load ptr, ptr @pulse_input_stream
  %is_input = icmp eq ptr %stream, %input_stream
  br i1 %is_input, label %zero, label %ask
ask:
  %real = load ptr, ptr @pa_stream_get_latency_real
  %result = call i32 %real(ptr %stream, ptr %microseconds, ptr %is_negative)
  %is_unknown = icmp eq i32 %result, -{PA_ERR_NODATA}
  br i1 %is_unknown, label %zero, label %done
zero:
  store i64 0, ptr %microseconds
  ret i32 0
done:
  ret i32 %result
}}
"""

# The plugin calls `pa_stream_drop` when it has read a piece of input. If more than the limit is then still unread, this
# wrapper discards input down to half the limit, and counts a dropout. Otherwise the delay would grow for as long as the
# input's clock runs faster than the output's.
_DROP_WRAPPER = """
define i32 @wrapped_pa_stream_drop(ptr %stream) {
  %data = alloca ptr
  %size = alloca i64
  %drop = load ptr, ptr @pa_stream_drop_real
  %peek = load ptr, ptr @pulse_peek
  %readable_size = load ptr, ptr @pulse_readable_size
  %limit_bytes = load i64, ptr @pulse_limit_bytes
  %kept_bytes = lshr i64 %limit_bytes, 1
  %result = call i32 %drop(ptr %stream)
  %unread_bytes = call i64 %readable_size(ptr %stream)
  %is_over_limit = icmp sgt i64 %unread_bytes, %limit_bytes
  br i1 %is_over_limit, label %count, label %done
count:
  %dropouts = load ptr, ptr @pulse_dropouts
  %before = atomicrmw add ptr %dropouts, i64 1 release, align 8
  br label %discard
discard:
  %peeked = call i32 %peek(ptr %stream, ptr %data, ptr %size)
  %error = call i32 %drop(ptr %stream)
  %left_bytes = call i64 %readable_size(ptr %stream)
  %has_worked = icmp eq i32 %error, 0
  %has_more = icmp sgt i64 %left_bytes, %kept_bytes
  %continues = and i1 %has_worked, %has_more
  br i1 %continues, label %discard, label %done
done:
  ret i32 %result
}
"""

ASSEMBLY = (
    _VARIABLES
    + _connect_wrapper(CONNECT_FUNCTIONS["output"], last_parameters=", ptr %volume, ptr %sync")
    + _connect_wrapper(CONNECT_FUNCTIONS["input"], own_steps=_NOTE_INPUT)
    + _LATENCY_WRAPPER
    + _DROP_WRAPPER
)
