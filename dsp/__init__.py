"""The mathematics: filter design, kernels, spectra and test signals. Only the names in `__all__` are public."""

from .filters import HighPass, LowPass
from .theory.design import cutoff_of, exact_alpha

__all__ = ["HighPass", "LowPass", "cutoff_of", "exact_alpha"]
