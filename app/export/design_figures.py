"""The figures that `lowcut design` prints: the coefficients, the poles and the true cutoff."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...dsp.theory.arithmetic import IntegerDesign
from ...dsp.theory.circuit import nearest_standard_parts
from ...dsp.theory.design import Coefficients
from ...dsp.theory.rounding import HARMLESS_ERROR_DB, is_stable, worst_error_db
from ..state.arithmetic import Arithmetic
from ..state.declarations import CUTOFF, METHOD
from ..state.quantities import format_part, format_percent
from ..state.value_types import Values
from .c_code import describe_residue

SAFE_ERROR_DB = 1e-5


def design_figures(values: Values, coefficients: Coefficients, arithmetic: Arithmetic) -> dict[str, Any]:
    """Return the figures under their JSON keys. The two true cutoffs are those of the rounded coefficients."""
    roots, parts = coefficients.roots, nearest_standard_parts(values[CUTOFF])
    b = (roots.gain * np.poly(roots.zeros)).tolist()
    a = (np.poly(roots.poles).real + 0.0).tolist()  # Adding 0.0 turns −0.0 into 0.0.
    error_db = worst_error_db(coefficients, [(b, a)]) if is_stable(a) else math.inf
    is_usable = error_db < HARMLESS_ERROR_DB
    rounded = arithmetic.realise(coefficients)
    realised = replace(coefficients, alpha=rounded.alpha) if rounded else coefficients
    fixed_point = None
    if isinstance(rounded, IntegerDesign):
        fixed_point = rounded._asdict() | {key: getattr(rounded, key) for key in ("offset_counts", "ripple_counts")}
    return {
        "cutoff_hz": values[CUTOFF],
        "sample_rate": coefficients.sample_rate,
        "method": values[METHOD],
        "alpha": coefficients.alpha,
        "order": coefficients.order,
        "b": b if is_usable else None,
        "a": a if is_usable else None,
        "b_a_unsafe": error_db > SAFE_ERROR_DB,
        "sos": coefficients.sections,
        "pole": coefficients.alpha if coefficients.order % 2 else None,
        "poles": [[pole.real, pole.imag] for pole in roots.poles],
        "actual_cutoff_hz": realised.cutoff_hz,
        "passband_cutoff_hz": realised.passband_cutoff_hz,
        "standard_parts": parts._asdict() | {"cutoff_hz": parts.cutoff_hz},
        "arithmetic": arithmetic.name,
        "fixed_point": fixed_point,
    }


def figures_as_text(figures: dict[str, Any]) -> str:
    """Format the result of `design_figures` as a table for people to read."""
    asked_hz, actual_hz, parts = figures["cutoff_hz"], figures["actual_cutoff_hz"], figures["standard_parts"]
    true_cutoff = (
        f"{actual_hz:.7g} Hz ({format_percent(actual_hz / asked_hz - 1)})" if actual_hz else "none: never above −3 dB"
    )
    if figures["method"] == "rc":
        passband_hz = figures["passband_cutoff_hz"]
        true_cutoff += f". From its own passband, {passband_hz:.7g} Hz ({format_percent(passband_hz / asked_hz - 1)})"
    resistor, capacitor = format_part(parts["resistance_ohm"], "Ω"), format_part(parts["capacitance_farad"], "F")
    sections = {"Sections": "b0, b1, b2, a0, a1, a2, as SciPy's sosfilt takes them"}
    sections |= {f"  {number}": str(row) for number, row in enumerate(figures["sos"], 1)}
    rounding = {} if figures["arithmetic"] == "float64" else {"Arithmetic": figures["arithmetic"]}
    if fixed := figures["fixed_point"]:
        rounding["Arithmetic"] += f", {fixed['rounding']}, with A = {fixed['a']} and B = {fixed['b']}"
        rounding["Offset"] = describe_residue(IntegerDesign(*map(fixed.get, IntegerDesign._fields)))
    rows = {
        "Asked for": f"{asked_hz:.7g} Hz at {figures['sample_rate']:.7g} Hz",
        "Method": f"{figures['method']}, order {figures['order']}",
        "α": repr(figures["alpha"]),
        **(sections if figures["order"] > 1 or not figures["b"] else {"b": str(figures["b"]), "a": str(figures["a"])}),
        "Poles": ", ".join(f"{complex(*pole) if pole[1] else pole[0]:.9g}" for pole in figures["poles"]),
        **rounding,
        "True cutoff": true_cutoff,
        "Standard parts": f"{resistor} and {capacitor} give {parts['cutoff_hz']:.5g} Hz",
    }
    return "\n".join(f"{name:16}{value}" for name, value in rows.items())
