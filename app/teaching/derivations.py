"""Two line-by-line derivations of the high-pass filter's pole α, for display to students.

The formulas use the markup that the window draws: {a|b} is a fraction, x^(2) a power, and b_0 a subscript.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

from ...dsp.theory.design import exact_alpha
from ..state.quantities import format_hz, format_number


class Move(NamedTuple):
    """One line of a derivation: its explanation, its formula, and its value for the present filter."""

    why: str
    symbols: str
    numbers: str = ""  # shown beside the formula


def _short(value: float) -> str:
    """Format a number with few digits, using a power of ten if it is very large or very small."""
    if not math.isfinite(value):
        return "∞"
    digits, _, power = format_number(value, ".4g" if 1e-3 < abs(value) < 1e4 else ".2g").partition("e")
    return f"{digits}·10^({format_number(int(power.replace('−', '-')), 'd')})" if power else digits


def _minus(value: float) -> str:
    """Format the subtraction of `value`, such as “− 0.5000”, or “+ 0.5000” if it is negative."""
    return f"{'+' if value < 0 else '−'} {abs(value):.4f}"


def from_half_power(cutoff_hz: float, sample_rate: float) -> list[Move]:
    """Derive α from the difference equation, by requiring half power at the cutoff."""
    omega, alpha = 2 * math.pi * cutoff_hz / sample_rate, exact_alpha(cutoff_hz, sample_rate)
    b0, cosine, other = (1 + alpha) / 2, math.cos(omega), 1 / alpha if alpha else math.inf
    pole, gain = format_number(alpha, ".4f"), f"{b0:.4f}"
    return [
        Move("The difference equation", "y[n] = b_0 (x[n] − x[n−1]) + α y[n−1]"),
        Move("z-transform: a delay of one sample becomes 1/z", "Y = b_0 (1 − z^(−1)) X + α z^(−1) Y"),
        Move(
            "The transfer function is output divided by input",
            "H(z) = {Y|X} = b_0 {1 − z^(−1)|1 − α z^(−1)}",
            f"= {gain} {{1 − z^(−1)|1 {_minus(alpha)} z^(−1)}}",
        ),
        Move("At Nyquist, z = −1 and the gain must be 1", "{2 b_0|1 + α} = 1,  so  b_0 = {1 + α|2}", f"= {gain}"),
        Move(
            "For a sine, z = exp(jω). Square the magnitude",
            "│H│^(2) = {(1 + α)^(2) (1 − cos ω)|2 (1 − 2α cos ω + α^(2))}",
        ),
        Move(
            "Require half power at the cutoff",
            "│H│^(2) = {1|2}  at  ω_0 = 2π {f_c|f_s}",
            f"= 2π {{{cutoff_hz:.6g}|{sample_rate:.6g}}} = {omega:.4f}",
        ),
        Move(
            "Expand to get a quadratic equation in α",
            "cos ω_0 (α^(2) + 1) − 2α = 0",
            f"  cos ω_0 = {format_number(cosine, '.6f')}",
        ),
        Move(
            "It has two roots, and their product is 1",
            "α = {1 ∓ sin ω_0|cos ω_0}",
            f"= {pole}  or  {format_number(other, '.4f') if alpha else '∞'}",
        ),
        Move(
            "In 50 samples, the impulse response is multiplied by",
            "α^(50)",
            f"= {_short(alpha**50)}  or  {_short(other**50 if abs(other) < 1e6 else math.inf)}",
        ),
        Move(
            "Only the root inside the unit circle is stable",
            "α = {1 − sin ω_0|cos ω_0}",
            f"= {format_number(alpha, '.6f')}",
        ),
    ]


def from_circuit(cutoff_hz: float, sample_rate: float) -> list[Move]:
    """Derive α from the analog RC circuit, by the bilinear transform with prewarping."""
    omega = 2 * math.pi * cutoff_hz / sample_rate
    warp, unwarped_hz = math.tan(omega / 2), sample_rate / math.pi * math.atan(omega / 2)
    return [
        Move(
            "The transfer function of the RC voltage divider",
            "H(s) = {s|s + Ω_0},   Ω_0 = {1|R C} = 2π f_c",
            f"= {2 * math.pi * cutoff_hz:.0f} rad/s",
        ),
        Move(
            "The bilinear transform (the trapezoidal rule)",
            "s = 2 f_s {1 − z^(−1)|1 + z^(−1)}",
            f"= {2 * sample_rate:.0f} {{1 − z^(−1)|1 + z^(−1)}}",
        ),
        Move("With s = jΩ and z = exp(jω), frequency is warped", "Ω = 2 f_s tan {ω|2}"),
        Move(
            "Without prewarping, the cutoff is too low",
            "{f_s|π} arctan {Ω_0|2 f_s}",
            f"= {format_hz(unwarped_hz)},  not {format_hz(cutoff_hz)}",
        ),
        Move(
            "Prewarping: choose the Ω₀ that maps to the cutoff",
            "Ω_0 = 2 f_s g,   g = tan {ω_0|2}",
            f"= {warp:.6f}",
        ),
        Move(
            "Substitute s and Ω₀ into H(s)",
            "H(z) = {1 − z^(−1)|(1 + g) − (1 − g) z^(−1)}",
            f"= {{1 − z^(−1)|{1 + warp:.4f} {_minus(1 - warp)} z^(−1)}}",
        ),
        Move(
            "Divide by 1 + g to find the pole α",
            "b_0 = {1|1 + g},   α = {1 − g|1 + g}",
            f"= {format_number((1 - warp) / (1 + warp), '.6f')}",
        ),
        Move(
            "The half-power condition gives the same α",
            "α = {1 − sin ω_0|cos ω_0}",
            f"= {format_number(exact_alpha(cutoff_hz, sample_rate), '.6f')}",
        ),
    ]


# The key is the name of the panel that shows the derivation.
DERIVATIONS: dict[str, Callable[[float, float], list[Move]]] = {"half_power": from_half_power, "bilinear": from_circuit}


@functools.cache
def line_count(panel: str) -> int:
    """Return the number of lines in the derivation that this panel shows."""
    return len(DERIVATIONS[panel](1, 8))
