"""PyQt's signal, under a name that type-checks: its stub demands an argument that is optional."""

from typing import Any

from PyQt6.QtCore import pyqtSignal

Signal: Any = pyqtSignal
