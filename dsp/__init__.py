"""The mathematics: filter design, kernels, spectra and test signals. Only the names in `__all__` are public."""

from typing import TYPE_CHECKING, Any

__all__ = ["HighPass", "LowPass", "cutoff_of", "exact_alpha"]

if TYPE_CHECKING:
    from .filters import HighPass, LowPass
    from .theory.design import cutoff_of, exact_alpha
else:

    def __getattr__(name: str) -> Any:
        """Import a public name at its first use, so that `theory.constants` can be imported without loading NumPy."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from . import filters
        from .theory import design

        return getattr(filters if hasattr(filters, name) else design, name)

    def __dir__() -> list[str]:
        return [*globals(), *__all__]
