import sys

import pytest

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has this")
