"""What a person touches: the window and the command line. Nothing here is public."""

__all__: list[str] = []
