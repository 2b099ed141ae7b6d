"""The manual, which is installed with the program so that the Help menu can show it."""

from pathlib import Path

FOLDER = Path(__file__).parent
