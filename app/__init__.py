"""The host: engine, callback, devices and parameters. No Qt, and nothing here is public."""

__all__: list[str] = []
