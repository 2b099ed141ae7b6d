import subprocess
import sys

import pytest

from lowcut.app.system.folders import log_file
from lowcut.app.system.log import LARGEST_LOG_BYTES
from support.command import lowcut

pytestmark = pytest.mark.slow

FAILING_COMMAND = """
import sys
from lowcut.dsp.theory import methods
methods.design = lambda *_: 1 / 0
from lowcut.ui.cli import main
sys.argv = ["lowcut", "design", "--cutoff", "80"]
main()
"""
NOISY_HELPER = """
import time
from lowcut.app.system.log import start_logging
from lowcut.app.system.spawn import Helper
start_logging()
Helper("no_such_module", receive=print).process.wait()
time.sleep(0.5)
"""


def test_a_traceback_goes_to_the_log_and_not_to_the_user():
    result = subprocess.run([sys.executable, "-c", FAILING_COMMAND], capture_output=True, encoding="utf-8")
    assert result.returncode == 1 and "lowcut doctor" in result.stderr and "Traceback" not in result.stderr
    report = lowcut("doctor").stdout
    assert log_file().name in report and "ZeroDivisionError" in report and "Traceback" in log_file().read_text("utf-8")


def test_helper_output_goes_to_the_rotating_log():
    log_file().parent.mkdir(parents=True)
    log_file().write_text(old := "x" * LARGEST_LOG_BYTES)
    subprocess.run([sys.executable, "-c", NOISY_HELPER], check=True)
    assert "no_such_module" in log_file().read_text("utf-8") and log_file().stat().st_size < 10_000
    assert log_file().with_suffix(".log.1").read_text() == old
