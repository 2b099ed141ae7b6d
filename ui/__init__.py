"""The user interface: the window and the command line. Nothing in this package is public API."""

__all__: list[str] = []
