"""The folders that are used to build a download."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
HERE, BUILD, DIST = ROOT / "bundling", ROOT / "build", ROOT / "dist"
