"""The mathematics: filter design, kernels, spectra and test signals. Only the names in `__all__` are public."""

from .design import exact_alpha
from .filters import HighPass, LowPass

__all__ = ["HighPass", "LowPass", "exact_alpha"]
