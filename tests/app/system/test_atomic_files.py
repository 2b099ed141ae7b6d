from pathlib import Path

from lowcut.app.system.atomic_files import write_atomically
from support.platforms import linux_only


@linux_only
def test_a_link_that_points_to_itself_is_replaced():
    (path := Path("out.csv")).symlink_to("out.csv")
    write_atomically(path, b"new")
    assert path.read_bytes() == b"new"
