"""The host. No Qt, and nothing here is public. Errors and notices lie loose, because every room uses them."""

__all__ = []
