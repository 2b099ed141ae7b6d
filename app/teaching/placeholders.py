"""Fills in a step's figures, and drops those of its sentences that are not true now."""

import re

from ..errors import InvalidValue
from ..state.declarations import BYPASS, CUTOFF, LISTEN, MATCH_LEVEL, METHOD, SOURCE
from ..state.filter_design import coefficients_for
from ..state.quantities import format_slope, shorten
from ..state.value_types import Values
from .figures import figure_named

_CONDITIONAL = re.compile(r"\{if (not )?(\w+): ?((?:[^{}]|\{[^{}]*\})*)\}")
_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")


def fill_in(text: str, values: Values, sample_rate: float, is_changed: bool = False) -> str:
    """Raises InvalidValue for a faulty placeholder, even in a sentence that is dropped."""
    design = coefficients_for(values, sample_rate)
    names = {"method": values[METHOD], "slope": format_slope(design.order)}
    conditions = {
        "muted": not values.get(LISTEN),
        "bypassed": values[BYPASS],
        "matched": bool(values.get(MATCH_LEVEL)),
        "changed": is_changed,
        "has_cutoff": design.cutoff_hz is not None,
        "simulated": values[SOURCE].kind == "simulation",
    }

    def with_figures(words: str) -> str:
        return _PLACEHOLDER.sub(
            lambda match: names.get(match[1].strip()) or figure_named(match[1]).text(design, values[CUTOFF]), words
        )

    def if_true(match: re.Match[str]) -> str:
        if match[2] not in conditions:
            raise InvalidValue(f"“{shorten(match[2])}” is not a condition. Use one of {', '.join(conditions)}.")
        words = with_figures(match[3])
        return words if conditions[match[2]] != bool(match[1]) else ""

    return " ".join(with_figures(_CONDITIONAL.sub(if_true, text)).split())
