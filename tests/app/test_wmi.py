import subprocess
import sys
from pathlib import Path

import pytest

STAND_IN = "def exec_query(query): raise SystemExit('WMI was asked')"
QUERY = """
import platform, sys
sys.path.insert(0, "")
import _wmi, {module}
platform.uname().processor, platform.platform()
try:
    _wmi.exec_query("SELECT Version FROM Win32_OperatingSystem")
except OSError:
    print("refused")
"""


@pytest.mark.parametrize("module", ["ui.cli", "app.audio.process.main", "app.remote.midi_process"])
def test_no_process_queries_wmi(module):
    Path("_wmi.py").write_text(STAND_IN)  # Only Windows has a real `_wmi` module.
    assert (
        subprocess.check_output([sys.executable, "-c", QUERY.format(module=f"lowcut.{module}")]).strip() == b"refused"
    )
