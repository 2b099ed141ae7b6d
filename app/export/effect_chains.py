"""Writes the filter as the effects of a SoX or FFmpeg command.

Filter coefficients are valid at only one sample rate. So where SoX or FFmpeg can design the same filter itself, the
command gives the cutoff frequency instead of coefficients.
"""

from ...dsp.theory.design import Coefficients, butterworth_dampings
from ..state.declarations import CUTOFF, HIGH_CUT, METHOD, ORDER
from ..state.value_types import HIGHEST_SHARE_OF_RATE, Values

COEFFICIENT_NAMES = ("b0", "b1", "b2", "a0", "a1", "a2")
# α for each method, in FFmpeg's expression language.
FFMPEG_ALPHAS = {
    "exact": "tan(PI/4-{omega}/2)",
    "exponential": "exp(-{omega})",
    "linear": "max(0,1-{omega})",
    "bilinear": "(2-{omega})/(2+{omega})",
    "rc": "1/(1+{omega})",
}


def named_coefficients(row: list[float], separator: str) -> str:
    """Format one section's coefficients as b0=…, b1=… and so on, joined by `separator`."""
    return separator.join(f"{name}={value!r}" for name, value in zip(COEFFICIENT_NAMES, row, strict=True))


def sox_at_one_rate(coefficients: Coefficients) -> str:
    """Return the filter as SoX biquad effects, which are valid at one sample rate.

    SoX clips between effects, so the most resonant section, whose gain exceeds 1, comes last.
    """
    rows = sorted(coefficients.sections, key=lambda row: row[COEFFICIENT_NAMES.index("a2")])
    return " ".join("biquad " + " ".join(map(repr, row)) for row in rows) + "\n"


def ffmpeg_at_one_rate(coefficients: Coefficients) -> str:
    """Return the filter as FFmpeg biquad filters, which are valid at one sample rate."""
    return ",".join(f"biquad={named_coefficients(row, ':')}:precision=f64" for row in coefficients.sections) + "\n"


def sox_at_any_rate(values: Values) -> str | None:
    """Return the filter as SoX effects that work at any sample rate, or None if SoX has no matching effect.

    SoX's one-pole filters always use the exponential approximation.
    """
    cutoff_hz, order = values[CUTOFF], values[ORDER]
    if values[HIGH_CUT]:
        return None
    if order % 2:
        return f"highpass -1 {cutoff_hz!r}\n" if values[METHOD] == "exponential" else None
    return " ".join(f"highpass -2 {cutoff_hz!r} {q!r}q" for q in _butterworth_qs(order)) + "\n"


def ffmpeg_at_any_rate(values: Values) -> str:
    """Return the filter as an FFmpeg filter chain that works at any sample rate.

    FFmpeg's own one-pole filters are approximations, so those sections are written as difference equations. In `aeval`,
    `s` is the sample rate, `val(ch)` is the input, and `st` and `ld` store and load a numbered variable.
    """
    cutoff_hz = values[CUTOFF]
    filters = []
    if values[ORDER] % 2:
        alpha = FFMPEG_ALPHAS[values[METHOD]].format(omega=_ffmpeg_omega(cutoff_hz))
        b0 = "ld(0)" if values[METHOD] == "rc" else "(1+ld(0))/2"
        filters.append(_aeval(f"st(0,{alpha});st(1,{b0}*(val(ch)-ld(2))+ld(0)*ld(1));st(2,val(ch));ld(1)"))
    filters += [f"highpass=f={cutoff_hz!r}:t=q:w={q!r}:precision=f64" for q in _butterworth_qs(values[ORDER])]
    if values[HIGH_CUT]:
        sine = f"sin({_ffmpeg_omega(values[HIGH_CUT])}/2)"
        filters.append(_aeval(f"st(0,{sine});st(1,ld(1)+2*ld(0)/(ld(0)+hypot(1,ld(0)))*(val(ch)-ld(1)))"))
    return ",".join(filters) + "\n"


def _butterworth_qs(order: int) -> list[float]:
    """Return the Q of each second-order section, the most resonant one last."""
    return sorted(1 / damping for damping in butterworth_dampings(order))


def _ffmpeg_omega(freq_hz: float) -> str:
    """Return an FFmpeg expression for `freq_hz` in radians per sample, clamped below the Nyquist frequency."""
    return f"(2*PI*min({freq_hz!r}/s,{HIGHEST_SHARE_OF_RATE}))"


def _aeval(expression: str) -> str:
    return f"aeval='{expression}':c=same"
