"""A designed filter, written out as a program."""

from collections.abc import Callable

from ..dsp.design import Coefficients


def _python(title: str, b0: float, alpha: float) -> str:
    return f'''# {title}
B0 = {b0!r}
ALPHA = {alpha!r}


def highpass(samples):
    """y[n] = B0 * (x[n] - x[n-1]) + ALPHA * y[n-1]"""
    filtered = []
    x1 = y1 = 0.0
    for x in samples:
        y1 = B0 * (x - x1) + ALPHA * y1
        x1 = x
        filtered.append(y1)
    return filtered
'''


def _c(title: str, b0: float, alpha: float) -> str:
    return f"""/* {title} */
typedef struct {{ double x1, y1; }} highpass_state; /* start it at {{0, 0}} */

/* y[n] = b0 * (x[n] - x[n-1]) + alpha * y[n-1] */
double highpass(highpass_state *state, double x)
{{
    const double b0 = {b0!r};
    const double alpha = {alpha!r};
    double y = b0 * (x - state->x1) + alpha * state->y1;
    if (y > -1e-30 && y < 1e-30) y = 0; /* a fading tail would turn denormal, which is slow */
    state->x1 = x;
    state->y1 = y;
    return y;
}}
"""


def _octave(title: str, b0: float, alpha: float) -> str:
    return f"""% {title}
b = [{b0!r}, {-b0!r}];
a = [1, {-alpha + 0.0!r}];
highpass = @(x) filter(b, a, x);
"""


WRITERS: dict[str, Callable[[str, float, float], str]] = {"python": _python, "c": _c, "octave": _octave}


def write_code(language: str, coefficients: Coefficients, cutoff_hz: float, method: str) -> str:
    """Plain ASCII, made only from numbers and the method's name."""
    actual_hz = coefficients.cutoff_hz
    truth = "never reaches -3 dB" if actual_hz is None else f"-3 dB at {actual_hz:.7g} Hz"
    title = f"First-order high-pass for {cutoff_hz:.7g} Hz at {coefficients.sample_rate:.7g} Hz, {method}: {truth}."
    return WRITERS[language](title, coefficients.b0, coefficients.alpha)
