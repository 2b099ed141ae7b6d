"""The choice of arithmetic for exported C and for rendering, and the error for a filter that it cannot realise."""

from typing import TYPE_CHECKING, NamedTuple

from ...dsp.theory.constants import FRACTION_BITS
from ..errors import InvalidValue

if TYPE_CHECKING:  # --help imports this module, and should not have to wait for NumPy.
    from ...dsp.theory.arithmetic import Float32Design, IntegerDesign
    from ...dsp.theory.design import Coefficients

ARITHMETICS = {"float64": "double", "float32": "float", "q31": "Q31", "q15": "Q15"}  # each with its name in menus
ROUNDINGS = ("error-feedback", "truncate", "nearest")


class Arithmetic(NamedTuple):
    """A number format, and how its sums are rounded if it is an integer format."""

    name: str = "float64"
    rounding: str = ROUNDINGS[0]

    @property
    def is_integer(self) -> bool:
        return self.name in FRACTION_BITS

    def realise(self, coefficients: "Coefficients") -> "IntegerDesign | Float32Design | None":
        """Return the filter with its coefficients rounded, or None for float64, which needs no rounding.

        Raise InvalidValue if the arithmetic cannot realise the filter.
        """
        from ...dsp.theory.arithmetic import Float32Design, IntegerDesign, obstacle

        if cause := obstacle(coefficients, self.name):
            able = next(name for name in reversed(ARITHMETICS) if not obstacle(coefficients, name))
            raise InvalidValue(f"The arithmetic {self.name} cannot realise this filter: {cause}. Use {able}.")
        if self.is_integer:
            return IntegerDesign.of(coefficients, self.name, self.rounding)
        return Float32Design.of(coefficients) if self.name == "float32" else None


FLOAT64 = Arithmetic()
