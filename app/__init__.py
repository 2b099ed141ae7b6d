"""The host. No Qt, and nothing here is public. Errors and notices are here because every package uses them."""

__all__ = []
