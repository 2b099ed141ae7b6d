"""Data that ships with the program. Nothing here is public."""

from pathlib import Path

__all__: list[str] = []

FOLDER = Path(__file__).parent
