"""The filter in symbols and in numbers, and the three ways to derive it."""

import math
from dataclasses import replace

from PyQt6.QtWidgets import QGridLayout, QWidget

from ....app.parameters.declarations import CUTOFF, METHOD
from ....app.parameters.quantities import format_number
from ....dsp.theory import derivations
from ....dsp.theory.design import Coefficients
from ..state.context import Context
from ..widgets.layout import column, plain_label
from .formula import Formula

ALPHA_FORMULAS = {
    "exact": "{1 − sin ω|cos ω}",
    "exponential": "e^(−ω)",
    "linear": "max(0, 1 − ω)",
    "bilinear": "{2 − ω|2 + ω}",
    "rc": "{1|1 + ω}",
}
DERIVATIONS = [
    (
        "Solve |H|² = ½",
        ["α = {cos ω|1 + sin ω}", "b_0 = {1 + α|2}", "a_1 = −α"],
        derivations.from_half_power,
    ),
    (
        "Analog RC, prewarped",
        ["A = {1|tan(ω/2)}", "b_0 = {A|1 + A}", "a_1 = {1 − A|1 + A}"],
        derivations.from_analog_prototype,
    ),
    (
        "Sine and cosine",
        ["a_0 = cos ω + sin ω + 1", "b_0 = {cos ω + 1|a_0}", "a_1 = {sin ω − cos ω − 1|a_0}"],
        derivations.from_sine_and_cosine,
    ),
]


def _term(value: float) -> str:
    return f"{'−' if value < 0 else '+'} {abs(value):.6f}"


class EquationsView(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self.omega, self.alpha, self.symbolic, self.transfer, self.high_cut = (Formula(context.look) for _ in range(5))
        self.numeric = Formula(context.look, "theory")
        self.note = plain_label(role="muted", wraps=True)
        layout = column(
            self.omega,
            self.alpha,
            self.symbolic,
            self.numeric,
            self.transfer,
            self.high_cut,
            self.note,
            None,
            spacing=2,
        )
        layout.setContentsMargins(14, 4, 10, 4)
        self.setLayout(layout)
        context.follow(self._show)

    def _show(self) -> None:
        store, design = self._context.store, self._context.engine.controls.coefficients
        if design is None:
            return
        cutoff_hz, rate, b0 = store[CUTOFF], design.sample_rate, f"{design.b0:.6f}"
        self.omega.set_text(
            f"ω = 2π {{f_c|f_s}} = 2π {{{cutoff_hz:.6g}|{rate:.6g}}} = {2 * math.pi * cutoff_hz / rate:.6f}"
        )
        is_quarter = store[METHOD] == "exact" and design.alpha == 0
        self.alpha.set_text(
            f"α = {ALPHA_FORMULAS[store[METHOD]]} {'→' if is_quarter else '='} {format_number(design.alpha, '.6f')}"
        )
        self.high_cut.setVisible(design.lowpass_k != 1)
        self.high_cut.set_text(f"then  v[n] = {design.lowpass_k:.6f} y[n] {_term(1 - design.lowpass_k)} v[n−1]")
        if design.order > 1:
            self._show_butterworth(design)
            return
        gain = "α" if design.is_rc else "{1 + α|2}"
        self.symbolic.set_text(f"y[n] = {gain} (x[n] − x[n−1]) + α y[n−1]")
        self.numeric.set_text(f"y[n] = {b0} (x[n] − x[n−1]) {_term(design.alpha)} y[n−1]")
        self.transfer.set_text(
            f"H(z) = {gain} {{1 − z^(−1)|1 − α z^(−1)}} = {b0} {{1 − z^(−1)|1 {_term(-design.alpha)} z^(−1)}}"
        )
        place = "At a quarter of the sample rate" if is_quarter else "Here"
        fir = f"{place} α = 0. Nothing is fed back, and the filter is a two-tap FIR: y[n] = (x[n] − x[n−1]) / 2."
        self.note.setText(fir if design.alpha == 0 else "")

    def _show_butterworth(self, design: Coefficients) -> None:
        self.symbolic.set_text(f"g = {{1 − α|1 + α}} = {(1 - design.alpha) / (1 + design.alpha):.6f}")
        self.numeric.set_text(f"│H│^(2) = {{1|1 + (g / tan(πf/f_s))^({2 * design.order})}}")
        self.transfer.set_text(
            f"H(z) = {design.roots.gain / design.lowpass_k:.6g} {{(1 − z^(−1))^({design.order})|∏ (1 − p_k z^(−1))}}"
        )
        poles = [pole for pole in replace(design, lowpass_k=1).roots.poles if pole.imag >= 0]
        listed = (format_number(p.real, ".5f") + (f"\u00a0±\u00a0{p.imag:.5f}j" if p.imag else "") for p in poles)
        self.note.setText(f"Butterworth, with poles at {', '.join(listed)}.")


class DerivationsView(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self.results: list[tuple[Formula, Formula]] = []
        grid = QGridLayout()
        grid.setHorizontalSpacing(12)
        grid.setVerticalSpacing(0)
        for index, (title, lines, _) in enumerate(DERIVATIONS):
            grid.addWidget(plain_label(title, "caption", wraps=True), 0, index)
            grid.setColumnStretch(index, 5 if index == 2 else 4)
            self.results.append((Formula(context.look, "theory", 13), Formula(context.look, "theory", 13)))
            steps = [Formula(context.look, size_px=13) for _ in lines]
            for formula, line in zip(steps, lines, strict=True):
                formula.set_text(line)
            for line_number, formula in enumerate([*steps, *self.results[-1]], 1):
                grid.addWidget(formula, line_number, index)
        self.verdict = plain_label(role="muted", wraps=True)
        layout = column(self.verdict, None)
        layout.insertLayout(0, grid)
        layout.setContentsMargins(14, 6, 10, 4)
        self.setLayout(layout)
        context.follow(self._show)

    def _show(self) -> None:
        store = self._context.store
        derived = [derive(2 * math.pi * store[CUTOFF] / store.rate_or_usual) for _, _, derive in DERIVATIONS]
        for (b0, a1), result in zip(self.results, derived, strict=True):
            b0.set_text(f"b_0 = {result.b0:.6f}")
            a1.set_text(f"a_1 = {format_number(result.a1, '.6f')}")
        spread = max(max(values) - min(values) for values in zip(*derived, strict=True))
        agreement = f"differ by at most {format_number(spread, '.0e')}" if spread else "agree in every bit"
        self.verdict.setText(
            f"Each column is computed in its own way, and they {agreement}. This is the exact first order."
        )
