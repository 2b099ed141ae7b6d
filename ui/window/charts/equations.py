"""Side panel views of the filter's equations, and of the results of three ways to derive them."""

import math
from dataclasses import replace

from ....app.state.declarations import CUTOFF, METHOD
from ....app.state.quantities import format_number
from ....app.state.store import COEFFICIENTS
from ....dsp.theory import derivations
from ....dsp.theory.design import Coefficients
from ..state.theme import Theme
from ..state.values import WHOLE_FILTER, WindowValues
from .filter_chart import Remark
from .formula import Line, Sheet

ALPHA_FORMULAS = {
    "exact": "{1 − sin ω_0|cos ω_0}",
    "exponential": "exp(−ω_0)",
    "linear": "max(0, 1 − ω_0)",
    "bilinear": "{2 − ω_0|2 + ω_0}",
    "rc": "{1|1 + ω_0}",
}
DERIVATIONS = [
    ("Solve |H|² = ½", ["α = {1 − sin ω_0|cos ω_0},   b_0 = {1 + α|2},   a_1 = −α"], derivations.from_half_power),
    (
        "Analog RC, prewarped",
        ["A = {1|tan(ω_0/2)},   b_0 = {A|1 + A},   a_1 = {1 − A|1 + A}"],
        derivations.from_analog_prototype,
    ),
    (
        "Sine and cosine",
        ["a_0 = cos ω_0 + sin ω_0 + 1", "b_0 = {cos ω_0 + 1|a_0},   a_1 = {sin ω_0 − cos ω_0 − 1|a_0}"],
        derivations.from_sine_and_cosine,
    ),
]


def _term(value: float) -> str:
    """Format a coefficient as a term of a sum, with its sign in front, such as "− 0.500000"."""
    return f"{'−' if value < 0 else '+'} {abs(value):.6f}"


class EquationsView(Sheet):
    """Shows the current filter's equations, in symbols and in numbers."""

    def __init__(self, values: WindowValues, theme: Theme) -> None:
        super().__init__(theme, "Equations")
        self._values, self.remark = values, Remark()
        values.follow(self._show, *WHOLE_FILTER)

    def _show(self) -> None:
        values, design = self._values, self._values[COEFFICIENTS]
        if design is None:
            return
        cutoff_hz, rate = values[CUTOFF], design.sample_rate
        is_quarter = values[METHOD] == "exact" and design.alpha == 0
        alpha = format_number(design.alpha, ".6f")
        lines = [
            Line(f"ω_0 = 2π {{f_c|f_s}} = 2π {{{cutoff_hz:.6g}|{rate:.6g}}} = {2 * math.pi * cutoff_hz / rate:.6f}"),
            Line(f"α = {ALPHA_FORMULAS[values[METHOD]]} {'→' if is_quarter else '='} {alpha}"),
            *(self._butterworth(design) if design.order > 1 else self._first_order(design, is_quarter)),
        ]
        if design.lowpass_k != 1:
            lines.append(Line("Then the high cut", "muted", is_heading=True))
            lines.append(Line(f"v[n] = {design.lowpass_k:.6f} y[n] {_term(1 - design.lowpass_k)} v[n−1]"))
        self.set_lines(lines)

    def _first_order(self, design: Coefficients, is_quarter: bool) -> list[Line]:
        place = "At a quarter of the sample rate" if is_quarter else "Here"
        fir = f"{place} α = 0, so the filter has no feedback. It is a two-tap FIR: y[n] = (x[n] − x[n−1]) / 2."
        self.remark.say(fir if design.alpha == 0 else "")
        gain = "α" if design.is_rc else "{1 + α|2}"
        return [
            Line(f"H(z) = {gain} {{1 − z^(−1)|1 − α z^(−1)}}"),
            Line(f"y[n] = {gain} (x[n] − x[n−1]) + α y[n−1]"),
            Line(f"y[n] = {design.b0:.6f} (x[n] − x[n−1])", "theory"),
            Line(f"          {_term(design.alpha)} y[n−1]", "theory"),
        ]

    def _butterworth(self, design: Coefficients) -> list[Line]:
        roots = replace(design, lowpass_k=1).roots
        poles = [pole for pole in roots.poles if pole.imag >= 0]
        listed = (format_number(p.real, ".5f") + (f"\u00a0±\u00a0{p.imag:.5f}j" if p.imag else "") for p in poles)
        self.remark.say(f"Butterworth filter. Poles: {', '.join(listed)}.")
        return [
            Line(f"g = {{1 − α|1 + α}} = {(1 - design.alpha) / (1 + design.alpha):.6f}"),
            Line(f"│H│^(2) = {{1|1 + (g / tan(π f/f_s))^({2 * design.order})}}", "theory"),
            Line(f"H(z) = {roots.gain:.6g} {{(1 − z^(−1))^({design.order})|∏ (1 − p_k z^(−1))}}"),
        ]


class DerivationsView(Sheet):
    """Compares the coefficients that three derivations of the exact first-order filter give."""

    def __init__(self, values: WindowValues, theme: Theme) -> None:
        super().__init__(theme, "Three results compared")
        self._values, self.remark = values, Remark()
        values.follow(self._show, *WHOLE_FILTER)

    def _show(self) -> None:
        values, lines = self._values, []
        derived = [derive(2 * math.pi * values[CUTOFF] / values.sample_rate) for _, _, derive in DERIVATIONS]
        for (title, steps, _), result in zip(DERIVATIONS, derived, strict=True):
            outcome = f"b_0 = {result.b0:.6f},   α = −a_1 = {format_number(-result.a1, '.6f')}"
            lines += [Line(title, "muted", is_heading=True), *map(Line, steps), Line(outcome, "theory")]
        self.set_lines(lines)
        spread = max(max(results) - min(results) for results in zip(*derived, strict=True))
        agreement = f"Results differ by at most {format_number(spread, '.0e')}." if spread else "Results are identical."
        self.remark.say(f"Three derivations of the exact first-order filter. {agreement}")
