"""Exports the filter as C, in double, in float or in fixed point. The code needs C99 and no library."""

import re

from ...dsp.theory.arithmetic import Float32Design, IntegerDesign
from ...dsp.theory.design import Coefficients
from ...dsp.theory.rounding import HARMLESS_ERROR_DB, float32_error_db
from ..errors import InvalidValue
from ..state.quantities import shorten

KEYWORDS = re.compile(
    "auto|bool|break|case|char|const|continue|default|do|double|else|enum|extern|false|float|for|goto|if|inline|int|"
    "long|register|restrict|return|short|signed|sizeof|static|struct|switch|true|typedef|union|unsigned|void|volatile|"
    "while"
)


def read_prefix(text: str) -> str:
    """Return the prefix for the names in the code. Raise InvalidValue unless it is a C identifier."""
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", text) or KEYWORDS.fullmatch(text):
        raise InvalidValue(
            f"“{shorten(text)}” is not a C identifier. Use letters from A to Z, digits and _, such as ecg or axis_2."
        )
    return text


def write_c(title: str, coefficients: Coefficients, rounded: IntegerDesign | Float32Design | None, prefix: str) -> str:
    """Return C code for the `rounded` filter. If that is None, return C code for `coefficients`, in double."""
    name = f"{prefix}_highpass" if prefix else "highpass"
    if isinstance(rounded, IntegerDesign):
        return _integer(title, name, rounded)
    if rounded:
        return _float(title, name, rounded)
    if float32_error_db(coefficients) >= HARMLESS_ERROR_DB:
        title += "\n   This code needs double. For float, export it again with --arithmetic float32."
    return (_double if coefficients.is_plain else _double_sections)(title, name, coefficients)


def describe_residue(design: IntegerDesign) -> str:
    """Return a sentence on what remains of the output after the input has become constant."""
    if design.ripple_counts:
        return f"A constant input can leave an output of up to {design.ripple_counts} counts, with alternating sign."
    if not design.offset_counts:
        return "A constant input settles at exactly 0."
    sign = "either sign" if design.rounding == "nearest" else "always negative"
    return f"A constant input can leave an offset of up to {design.offset_counts} counts, {sign}."


def _integer(title: str, name: str, design: IntegerDesign) -> str:
    bits = design.bits
    narrow, wide = f"int{bits + 1}_t", f"int{2 * bits + 2}_t"
    lowest, highest = f"INT{bits + 1}_MIN", f"INT{bits + 1}_MAX"
    fields, r, keep_r = {
        "error-feedback": ("x1, y1, r", " + state->r", f"    state->r = ({narrow})(rest & {highest});\n"),
        "truncate": ("x1, y1", "", ""),
        "nearest": ("x1, y1", f" + {design.constant_r}", ""),
    }[design.rounding]
    return f"""/* {title}
   Q{bits}, with the rounding "{design.rounding}". {describe_residue(design)} */
#include <stdint.h>

typedef struct {{ {narrow} {fields}; }} {name}_state; /* initialise to {{0}} */

/* y[n] = (b * (x[n] - x[n-1]) + a * y[n-1] + r) >> {bits}, saturated.
   The compiler must keep the sign in a right shift, as GCC and Clang do. */
{narrow} {name}({name}_state *state, {narrow} x)
{{
    const {wide} a = {design.a}, b = {design.b};
    /* The whole sum can need {2 * bits + 3} bits, so only the low bits of change are added to the rest. */
    {wide} change = b * (({wide})x - state->x1);
    {wide} rest = a * state->y1 + (change & {highest}){r};
    {wide} y = (change >> {bits}) + (rest >> {bits});
    if (y > {highest}) y = {highest};
    if (y < {lowest}) y = {lowest};
{keep_r}    state->x1 = x;
    state->y1 = ({narrow})y;
    return state->y1;
}}
"""


def _literal(value: float) -> str:
    return f"{value:#.9g}f"  # Nine digits identify a float32 exactly.


def _float(title: str, name: str, design: Float32Design) -> str:
    fields, body = [], ""
    if design.first_order:
        fields.append("float x1, y1;")
        body += f"""    /* y[n] = b0 * (x[n] - x[n-1]) + alpha * y[n-1], with k = 1 - alpha */
    const float b0 = {_literal(design.first_order[0])}, k = {_literal(design.first_order[1])};
    state->y1 = {name}_flush(state->y1 + (b0 * (x - state->x1) - k * state->y1));
    state->x1 = x;
    x = state->y1;
"""
    if count := len(design.sections):
        fields.append(f"struct {{ float x1, rest, band; }} s[{count}];")
        feedbacks, scales = (", ".join(map(_literal, column)) for column in zip(*design.sections, strict=True))
        body += f"""    /* State-variable sections. Each stores its input minus its low-pass state, as rest. */
    static const float feedback[] = {{{feedbacks}}};
    static const float scale[] = {{{scales}}};
    const float g = {_literal(design.g)};
    for (int i = 0; i < {count}; i++) {{
        float rest = state->s[i].rest + (x - state->s[i].x1);
        state->s[i].x1 = x;
        x = (rest - feedback[i] * state->s[i].band) * scale[i];
        float band = state->s[i].band + g * x;
        state->s[i].band = {name}_flush(band + g * x);
        state->s[i].rest = {name}_flush(rest - (g + g) * band);
    }}
"""
    if design.lowpass_k != 1:
        fields.append("float low;")
        step = f"state->low + {_literal(design.lowpass_k)} * (x - state->low)"
        body += f"    x = state->low = {name}_flush({step}); /* the high cut */\n"
    return f"""/* {title}
   Each stage subtracts its previous input first, so a large offset costs no precision. Do not use -ffast-math. */
typedef struct {{ {" ".join(fields)} }} {name}_state; /* initialise to {{0}} */

/* Avoids denormal numbers, which are slow. */
static float {name}_flush(float value) {{ return value > -1e-30f && value < 1e-30f ? 0.0f : value; }}

float {name}({name}_state *state, float x)
{{
{body}    return x;
}}
"""


def _double(title: str, name: str, coefficients: Coefficients) -> str:
    return f"""/* {title} */
typedef struct {{ double x1, y1; }} {name}_state; /* initialise to {{0, 0}} */

/* y[n] = b0 * (x[n] - x[n-1]) + alpha * y[n-1] */
double {name}({name}_state *state, double x)
{{
    const double b0 = {coefficients.b0!r};
    const double alpha = {coefficients.alpha!r};
    double y = b0 * (x - state->x1) + alpha * state->y1;
    if (y > -1e-30 && y < 1e-30) y = 0; /* avoid denormal numbers, which are slow */
    state->x1 = x;
    state->y1 = y;
    return y;
}}
"""


def _double_sections(title: str, name: str, coefficients: Coefficients) -> str:
    rows = coefficients.sections
    table = "".join(f"        {{{', '.join(map(repr, row))}}},\n" for row in rows)
    return f"""/* {title} */
typedef struct {{ double s[{len(rows)}][2]; }} {name}_state; /* initialise to {{0}} */

double {name}({name}_state *state, double x)
{{
    static const double sections[{len(rows)}][6] = {{ /* b0, b1, b2, 1, a1, a2 */
{table}    }};
    for (int i = 0; i < {len(rows)}; i++) {{
        const double *c = sections[i];
        double *s = state->s[i];
        double y = c[0] * x + s[0];
        if (y > -1e-30 && y < 1e-30) y = 0; /* avoid denormal numbers, which are slow */
        s[0] = c[1] * x - c[4] * y + s[1];
        s[1] = c[2] * x - c[5] * y;
        x = y;
    }}
    return x;
}}
"""
