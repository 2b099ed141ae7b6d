"""Marks that skip tests on other systems, or when a download is being tested."""

import os
import sys

import pytest

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has this")
checkout_only = pytest.mark.skipif(bool(os.environ.get("LOWCUT_BUNDLE")), reason="it is about a Python installation")
