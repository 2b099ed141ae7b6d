from lowcut.app.audio.devices.listing import ALSA, JACK
from support.soak import soak


def test_a_short_soak_leaks_nothing(jack_server, pulse_server, start_engine):
    first, *_, last = soak(start_engine(), {JACK: jack_server, ALSA: pulse_server}, kills=3, changes_s=0.3, seed=1)
    assert last.threads <= first.threads and last.files <= first.files and last.children == first.children
    assert last.memory_mb < first.memory_mb + 10
