"""Turns a lesson's text into what the student reads: it fills in placeholders, and typesets simple formulas."""

import html
import re

from ..errors import InvalidValue
from ..state.declarations import BYPASS, CUTOFF, LISTEN, MATCH_LEVEL, METHOD, SOURCE
from ..state.filter_design import coefficients_for
from ..state.quantities import format_slope, shorten
from ..state.value_types import Values
from ..state.view import ON_PAPER
from .figures import figure_named

MOST_LINES = 12
LONGEST_UNBROKEN_CHARACTERS = 30
# From loading until a text is filled in, printed braces are stored as these two Unicode noncharacters.
_OPEN, _CLOSE = "\ufdd0", "\ufdd1"
_CONDITIONAL = re.compile(r"\{if (not )?(\w+): ?((?:[^{}]|\{[^{}]*\})*)\}")
_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")
_RAISED = str.maketrans("0123456789-−+", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻⁺")
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_SINGLE_LETTER = r"(?<=\b[^\W\d_])"  # Only such a name takes a subscript, so that my_file stays as it is.


def read_lesson_text(text: str, version: int) -> str:
    """Return a text from a lesson file in the form that `fill_in` takes.

    From version 3 on, line breaks are kept, and {{ and }} print braces.
    """
    if version < 3:
        return " ".join(text.split())
    text = re.sub(r"\n{3,}", "\n\n", _with_single_spaces(text))
    if text.count("\n") >= MOST_LINES:
        raise InvalidValue(f"a text can have {MOST_LINES} lines at most. Split the step")
    pieces, closers, place = [], [], 0  # `closers` holds what ends each brace that is open: "}" or "}}".
    while place < len(text):
        piece = text[place : place + 2]
        if piece == "{{":
            closers.append("}}")
        elif piece == "}}" and closers[-1:] != ["}"]:
            del closers[-1:]
        else:
            piece = piece[0]
            if piece == "{":
                closers.append("}")
            elif piece == "}":
                del closers[-1:]
        pieces.append({"{{": _OPEN, "}}": _CLOSE}.get(piece, piece))
        place += len(piece)
    return "".join(pieces)


def _with_single_spaces(text: str) -> str:
    return "\n".join(" ".join(line.split()) for line in text.strip().split("\n"))


def check_braces(text: str) -> None:
    """Raise InvalidValue if the text has a brace that belongs to no placeholder."""
    if re.search("[{}]", _PLACEHOLDER.sub("", _CONDITIONAL.sub("", text))):
        raise InvalidValue("a brace is not matched. Write a figure as {gain at 50}, and a printed brace as {{ or }}")


def figure_names_in(text: str) -> list[str]:
    """Return the names of the figures that the text quotes always, or always on paper."""
    printed = _CONDITIONAL.sub(lambda match: match[3] if match[2] == "paper" and not match[1] else "", text)
    names = [name.strip() for name in _PLACEHOLDER.findall(printed)]
    return [name for name in names if name not in ("method", "slope")]


def fill_in(text: str, values: Values, sample_rate: float, is_changed: bool = False) -> str:
    """Return a lesson's text with its placeholders replaced by the numbers of the filter in `values`.

    A placeholder looks like {cutoff}. Conditional text, such as {if muted: Press L.}, is kept only if its condition is
    true. Raises InvalidValue for a faulty placeholder, even in text that is not kept.
    """
    design = coefficients_for(values, sample_rate)
    names = {"method": values[METHOD], "slope": format_slope(design.order)}
    conditions = {
        "muted": not (values.get(LISTEN) or values.get(ON_PAPER)),
        "bypassed": values[BYPASS],
        "matched": bool(values.get(MATCH_LEVEL)),
        "changed": is_changed,
        "has_cutoff": design.cutoff_hz is not None,
        "simulated": values[SOURCE].kind == "simulation",
        "paper": bool(values.get(ON_PAPER)),
    }

    def with_figures(words: str) -> str:
        return _PLACEHOLDER.sub(
            lambda match: names.get(match[1].strip()) or figure_named(match[1]).text(design, values[CUTOFF]), words
        )

    def if_true(match: re.Match[str]) -> str:
        if match[2] not in conditions:
            raise InvalidValue(
                f"“{shorten(match[2])}” is not a condition that a lesson can test. Use one of {', '.join(conditions)}."
            )
        words = with_figures(match[3])
        return words if conditions[match[2]] != bool(match[1]) else ""

    text = _with_single_spaces(with_figures(_CONDITIONAL.sub(if_true, text)))
    # Integer exponents and subscripts become Unicode characters, which also work on a button and in a screen reader.
    text = re.sub(
        rf"\^(?:([-−+]?\d+)(?!\.?\d)|[({_OPEN}]([-−+]?\d+)[){_CLOSE}])",
        lambda match: (match[1] or match[2]).translate(_RAISED),
        text,
    )
    text = re.sub(rf"{_SINGLE_LETTER}_(\d+)\b", lambda match: match[1].translate(_LOWERED), text)
    return text.replace(_OPEN, "{").replace(_CLOSE, "}")


def as_html(text: str) -> str:
    """Return a filled-in text as HTML, with exponents raised, subscripts lowered and long words breakable.

    Any markup in the text itself is escaped, so it is shown as it was typed.
    """
    run = rf"([^\s()]{{{LONGEST_UNBROKEN_CHARACTERS}}})(?=\S)"
    marked = html.escape(re.sub(run, "\\1\u200b", text), quote=False)
    group = r"(?:\(((?:[^()<>]|\([^()<>]*\))+)\)|\{([^{}<>]+)\}|"
    for sign, tag, short in ((r"(?<=\S)\^", "sup", r"[-−+]?\w+(?:\.\d+)?"), (_SINGLE_LETTER + "_", "sub", r"\w\b")):
        marked = re.sub(f"{sign}{group}({short}))", rf"<{tag}>\1\2\3</{tag}>", marked)
    return marked.replace("\n", "<br>")
