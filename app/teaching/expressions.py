"""Evaluates the small formulas that teachers and students type, such as “(1 + alpha) / 2” or “pi/4”.

Python's parser reads the text, but nothing is executed: only the operators and functions below are allowed. Every
value is a float, so no formula can take long.
"""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

from ..errors import InvalidValue
from ..state.quantities import shorten

LONGEST_EXPRESSION = 200
CONSTANTS = {"pi": math.pi, "e": math.e}
FUNCTIONS: dict[str, Callable[[float], float]] = {
    "abs": abs,
    "ln": math.log,
    **{name: getattr(math, name) for name in ("sqrt", "exp", "log", "log10", "log2")},
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan")},
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_PREFIXES = {"p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "k": 3, "M": 6}  # as powers of ten
_WITH_PREFIX = re.compile(rf"(?<![\w.])([\d.]+) ?([{''.join(_PREFIXES)}])\b")  # a number such as 22k
_AS_PYTHON = str.maketrans({"^": "**", "−": "-", "×": "*", "·": "*", "π": "pi", "²": "**2"})


def check_length(text: str) -> None:
    if len(text) > LONGEST_EXPRESSION:
        raise InvalidValue(f"A formula can have {LONGEST_EXPRESSION} characters at most. Shorten it.")


class Expression:
    """A formula that has been checked. `variables` holds the names that need a value."""

    def __init__(self, text: str, shown: str = "") -> None:
        """Parse `text`, which must have passed `check_length`. An error quotes `shown`, if that is given."""
        python = re.sub(r"√([\w.]+)", r"sqrt(\1)", text.translate(_AS_PYTHON)).replace("√", "sqrt")
        python = re.sub(r"(?:(?<=[\d)])|(?<=pi)) ?(?=pi\b|sqrt\b)", "*", python)  # as in 2pi
        python = _WITH_PREFIX.sub(lambda match: f"{match[1]}e{_PREFIXES[match[2]]}", python)
        self.variables: set[str] = set()
        try:
            self._compute = self._build(ast.parse(python.strip(), mode="eval").body)
        except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
            raise InvalidValue(
                f"“{shorten(shown or text)}” is not a formula. "
                f"Use numbers, + - * / ^, brackets, pi, and {', '.join(FUNCTIONS)}."
            ) from error

    def value(self, variables: Mapping[str, float]) -> float | None:
        """Return the formula's value, or None if it has no finite one."""
        try:
            value = self._compute(variables)
        except (ArithmeticError, ValueError):
            return None
        return value if math.isfinite(value) else None

    def _build(self, node: ast.expr) -> Callable[[Mapping[str, float]], Any]:
        """Turn a node into a function of the variables. Raise SyntaxError for anything that is not allowed."""
        match node:
            case ast.Constant(int() | float() as number) if not isinstance(number, bool):
                return lambda _: float(number)
            case ast.Name(name) if name in CONSTANTS:
                return lambda _: CONSTANTS[name]
            case ast.Name(name):
                self.variables.add(name)
                return lambda variables: variables[name]
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                function, operands = _OPERATORS[type(op)], [operand]
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                function, operands = _OPERATORS[type(op)], [left, right]
            case ast.Call(ast.Name(name), [operand], []) if name in FUNCTIONS:
                function, operands = FUNCTIONS[name], [operand]
            case _:
                raise SyntaxError
        parts = [self._build(operand) for operand in operands]
        return lambda variables: function(*(part(variables) for part in parts))
