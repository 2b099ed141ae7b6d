"""The host. No Qt, and nothing here is public. What lies directly in it serves every package."""

from .wmi import turn_off_wmi

__all__ = []

turn_off_wmi()  # here, since each of the program's processes comes this way before it loads a large library
