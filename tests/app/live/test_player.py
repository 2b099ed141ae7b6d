"""Tests of the file player. The test calls the callback in place of a sound card."""

import time

import numpy as np
import pytest

from lowcut.app.errors import LowcutError
from lowcut.app.live.player import FilePlayer, check_playable
from lowcut.app.state.declarations import PLAY
from lowcut.app.state.source import Source
from support.acoustics import noise, peak_above_db, sine
from support.media import make
from support.rig import Rig
from support.waiting import wait_until


class Deck:
    """A file player on a rig, which keeps all the sound that comes out."""

    def __init__(self, path, **values):
        self.rig = Rig(inputs=0, listen=True, bypass=True, **values)
        self.player = FilePlayer(self.rig.store, self.rig.shared)
        self.rig.set(source=Source("file", path=path))
        self.heard = [np.zeros((3000, 2))]

    def play(self, duration_s):
        shared, first = self.rig.shared, len(self.heard)
        for _ in range(round(duration_s * 20)):
            self.rig.wait(
                lambda: shared.feed["written"] - max(shared.feed["start"], shared.counters["file_read"]) > 20000
            )
            self.heard.append(self.rig.run(2400))
            time.sleep(0.001)
        return np.concatenate(self.heard[first:])

    def seek(self, time_s):
        start = self.rig.shared.feed["start"]
        self.player.seek(time_s)
        wait_until(lambda: self.rig.shared.feed["start"] != start)


@pytest.fixture
def deck():
    decks = []
    yield lambda *arguments, **values: decks.append(made := Deck(*arguments, **values)) or made
    decks[0].player.close()


def test_the_player_plays_seeks_and_repeats_exactly(deck):
    x = noise((96000, 2)).astype(np.float32)
    playing = deck(make("a.wav", x, "FLOAT"))
    assert np.array_equal(playing.play(0.5)[9600:], x[9600:24000])
    playing.seek(1.5)
    heard = playing.play(1)
    start = int(np.flatnonzero(heard[:, 0] == x[90000, 0])[0])
    assert np.array_equal(heard[start:][:5000], x[90000:95000])
    assert np.array_equal(heard[start + 7000 :][:5000], x[1000:6000])
    wait_until(lambda: 0.3 < playing.player.position_s < 0.5)


def test_the_player_resamples_without_clicks(deck):
    playing = deck(make("a.wav", sine(220, 30000, 22050, 0.5) + 0.1, "FLOAT", 22050))
    assert np.abs(np.fft.rfft(playing.play(1)[:, 1]))[1:].argmax() + 1 == 220
    playing.rig.set(play=False)
    assert not playing.play(0.3)[-2400:].any()
    playing.rig.set(play=True)
    playing.play(0.6)
    playing.seek(0.333)
    assert playing.play(0.4)[-2400:].std() > 0.3
    assert peak_above_db(np.concatenate(playing.heard), 4000, 48000) < -70


def test_the_player_pauses_and_rewinds_at_the_end_of_a_file(deck):
    playing = deck(make("a.wav", np.full(24000, 0.5)), loop=False)
    assert np.count_nonzero(playing.play(0.8)[:, 0] > 0.25) == pytest.approx(24000, abs=800)
    playing.rig.wait(lambda: not playing.rig.store[PLAY] and playing.player.position_s == 0)


def test_a_player_that_falls_behind_fades_out(deck):
    playing = deck(make("a.wav", sine(220, 480_000, 48000, 0.5), "FLOAT"))
    playing.play(0.2)
    playing.player.close()
    playing.player._feeder._worker.join()
    heard = playing.rig.run(200_000)
    assert not heard[-1000:].any() and peak_above_db(heard, 4000, 48000) < -110


def test_a_file_with_no_frames_is_refused():
    with pytest.raises(LowcutError, match="no sound"):
        check_playable(make("a.wav", np.zeros(0)))
