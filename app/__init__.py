"""The lowcut application without its user interface. It does not use Qt, and nothing in it is public API.

The modules directly in this folder are shared by all of its subpackages.
"""

from .wmi import turn_off_wmi

__all__ = []

turn_off_wmi()  # Every lowcut process imports this package before it loads a large library.
