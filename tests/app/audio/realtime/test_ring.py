import numpy as np

from lowcut.app.audio.realtime.layout import RING_FRAMES, TAP_INPUT
from lowcut.app.audio.realtime.ring import RingReader
from support.rig import Rig


def test_frames_overwritten_during_a_read_are_counted_as_lost():
    rig = Rig()
    rig.run(9600)
    reader, ring = RingReader(rig.shared), rig.shared.ring
    rig.run(np.full(1000, 0.5))

    class Overtaken:
        def __getitem__(self, index):
            rig.shared.ring = ring
            rig.run(RING_FRAMES // 2 - 300)  # The read takes two slices, so this runs twice.
            rig.shared.ring = self
            return ring[index]

    rig.shared.ring = Overtaken()
    frames, lost_frames = reader.read()
    assert len(frames) + lost_frames == 1000 and 0 < len(frames) <= 600 and (frames[:, TAP_INPUT] == 0.5).all()
