"""Tests of the lesson player, of lesson files, and of every number in the built-in lessons' texts."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from lowcut.app.errors import LowcutError
from lowcut.app.state.declarations import CUTOFF, LISTEN, MATCH_LEVEL, SOUND, SOURCE
from lowcut.app.state.quantities import read_frequency_hz
from lowcut.app.state.store import COEFFICIENTS, FILTERS
from lowcut.app.state.view import PARTS, HiddenFilter, Parts
from lowcut.app.teaching.lesson_files import built_in_lessons, load_lesson
from lowcut.app.teaching.player import LessonPlayer
from lowcut.dsp.synthesis.demo import demo_loop
from support.acoustics import db, half_power_hz, response_at
from support.lessons import walk_to
from support.rig import Rig

NUMBER = re.compile(r"(?<![\w.])([−+]?\d+(?:\.\d+)?)( kHz| kΩ| nF)?")
UNITS = {"": 1, " kHz": 1e3, " kΩ": 1e3, " nF": 1e-9}


class Heard:
    """Measures the filter that a step plays, from the audio callback's output."""

    def __init__(self, rig):
        self.rate, self.asked = rig.rate, rig.store[CUTOFF]
        self.omega = 2 * np.pi * self.asked / self.rate
        self.tone_hz = rig.store[SOURCE].tone_hz
        rig.set(bypass=False, removed=False, hidden=HiddenFilter())
        self.h = rig.impulse_response(32768)
        self.cutoff = half_power_hz(self.h, rig.rate)
        self.error = self.cutoff and 100 * (self.cutoff / self.asked - 1)
        self.alpha = self.h[2] / self.h[1] if self.h[1] else None

    def at(self, freq_hz):
        return response_at(self.h, freq_hz, self.rate)

    def gain(self, freq_hz):
        return db(self.at(freq_hz))

    def own_cutoff(self):
        return half_power_hz(self.h / abs(self.at(self.rate / 2)), self.rate)

    def delay_ms(self, freq_hz):
        return 1000 * signal.group_delay((self.h, 1), [freq_hz], fs=self.rate)[1][0] / self.rate

    def sag(self, freq_hz):
        step = np.cumsum(self.h)
        return 100 * (1 - step[round(self.rate / freq_hz / 2)] / step[0])

    def hum_hz(self):
        loop = demo_loop(self.rate)
        return np.abs(np.fft.rfft(loop)).argmax() * self.rate / len(loop)


# For each step, the expected value of every number in its text, in order.
CLAIMS = {
    "What a high-pass does": [
        lambda s: [s.hum_hz()],
        lambda s: [s.cutoff, s.hum_hz(), s.gain(50), 1000, s.gain(1000)],
        lambda s: [s.cutoff, s.gain(s.asked / 20) - s.gain(s.asked / 40), 200, s.gain(200)],
        lambda s: [s.cutoff],
        lambda s: [],
    ],
    "Why −3 dB": [
        lambda s: [s.tone_hz, s.cutoff, s.gain(s.tone_hz)],
        lambda s: [s.cutoff],
        lambda s: [10, 10, 10 * np.log10(0.5), abs(s.at(s.tone_hz)) ** 2, s.gain(s.tone_hz)],
        lambda s: [np.degrees(np.angle(s.at(s.cutoff)))],
        lambda s: [s.cutoff],
        lambda s: [abs(s.at(100)) ** 2 * (1 + (s.cutoff / 100) ** 2), 1, s.tone_hz],
    ],
    "Exact against approximate": [
        lambda s: [2 * np.pi * s.cutoff / s.rate, s.alpha],
        lambda s: [10 * np.log10(2)],
        lambda s: [1, s.asked, s.cutoff],
        lambda s: [s.asked, s.rate, s.alpha],
        lambda s: [2, 2, s.asked, s.cutoff, s.error] if np.isclose(s.alpha, (2 - s.omega) / (2 + s.omega)) else None,
        lambda s: [
            *(s.alpha * (1 + s.omega), 1, s.gain(s.rate / 2)),
            *([s.cutoff] if s.cutoff and s.cutoff > s.asked else []),
            *(s.own_cutoff(), 100 * (s.own_cutoff() / s.asked - 1)),
        ],
        lambda s: [1, s.cutoff, s.omega],
    ],
    "The pole and stability": [
        lambda s: [s.alpha],
        lambda s: [1 + np.isclose(s.h[1:7] / s.h[:6], s.alpha, 1e-4).argmax(), s.h[6] / s.h[5]],
        lambda s: [],
        lambda s: [],
        lambda s: sorted(np.roots([np.cos(s.omega), -2, np.cos(s.omega)])),
        lambda s: [],
        lambda s: [s.cutoff, s.alpha, s.rate],
        lambda s: [s.asked, s.alpha] if (s.alpha < 0) == (s.asked > s.rate / 4) else None,
    ],
    "From RC circuit to code": [
        lambda s: [s.cutoff],
        lambda s: [1, 2],
        lambda s: [],
        lambda s: [s.gain(s.asked)],
        lambda s: [s.h[0], s.alpha],
    ],
    "Tuning a voice": [
        lambda s: [],
        lambda s: [25, 100, s.cutoff, 6, s.gain(25), s.gain(100)],
        lambda s: [s.cutoff, 12, 100, s.gain(100)],
        lambda s: [s.cutoff],
        lambda s: [s.cutoff],
    ],
    "Measuring a real circuit": [
        lambda s: [s.cutoff],
        lambda s: [],
        lambda s: [s.cutoff],
        lambda s: [10_000],
        lambda s: [1, 2],
    ],
    "Slope and time": [
        lambda s: [s.gain(s.asked), s.gain(s.asked / 3) - s.gain(s.asked / 6), s.cutoff],
        lambda s: [1, 1, 2, s.cutoff, s.rate],
        lambda s: [24, s.cutoff],
        lambda s: [24, s.delay_ms(s.asked), s.cutoff, s.delay_ms(1000), 1000],
        lambda s: [s.tone_hz, 500 / s.tone_hz, 1, 2, s.cutoff, s.sag(500), 500, s.gain(500)],
    ],
    "Drill: find the cutoff by ear": [lambda s: [6]],
}


@pytest.mark.slow
@pytest.mark.parametrize(("rate", "moved_by"), [(16000, 1), (48000, 1), (48000, 0.4)])
@pytest.mark.parametrize("lesson", built_in_lessons(), ids=lambda lesson: lesson.title)
def test_every_number_matches_the_measured_output(lesson, rate, moved_by):
    rig = Rig(rate)
    player = LessonPlayer(rig.store, rig.view)
    player.start(lesson)
    for index, (_, claims) in enumerate(zip(lesson.steps, CLAIMS[lesson.title], strict=True)):
        walk_to(player, index)
        assert not rig.store[LISTEN] and not rig.notices.active()
        if player.attempt and player.attempt.is_about_asked_filter:
            player.advance()
        rig.set(cutoff=moved_by * rig.store[CUTOFF])
        text = player.text
        for (digits, unit), measured in zip(NUMBER.findall(text), claims(Heard(rig)), strict=True):
            last_place = 10.0 ** -len(digits.partition(".")[2])
            assert float(digits.replace("−", "-")) == pytest.approx(measured / UNITS[unit], abs=0.55 * last_place), text
        rig.set(listen=False)


@pytest.mark.parametrize("change", [{"order": 2}, {"method": "exponential"}, {"high_cut": 5000}])
def test_the_text_is_hidden_when_the_filter_no_longer_fits_it(change):
    rig = Rig()
    (player := LessonPlayer(rig.store, rig.view)).start(built_in_lessons()[3])
    rig.set(**change)
    assert "its pole" not in player.text and "Restore" in player.text
    player.restore()
    assert "its pole" in player.text


def test_a_greek_letter_is_named_at_its_first_use():
    for lesson in built_in_lessons():
        text = " ".join(step.text_at(48000) for step in lesson.steps)
        assert all(
            text.find(symbol) == text.find(f"{symbol} ({name})") for symbol, name in (("α", "alpha"), ("ω", "omega"))
        )


def shown(rig):
    return [rig.store[parameter] for parameter in SOUND.values()], rig.view.in_use


def test_leaving_restores_the_users_settings():
    rig = Rig(cutoff=77, method="rc", axis="omega")
    before, player = shown(rig), LessonPlayer(rig.store, rig.view)
    for lesson in built_in_lessons()[:2]:
        player.start(lesson)
        player.advance()
    rig.set(listen=True)
    assert rig.store[FILTERS["A"]].cutoff == 77
    player.leave()
    assert shown(rig) == before


GOOD = 'version = 1\ntitle = "Mine"\n[[step]]\ntext = "one"\n[[step]]\ntext = "At {cutoff}: é"\ncutoff = "C3"\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_lesson_file_loads_in_each_encoding(encoding):
    Path("mine.toml").write_text(GOOD, encoding, newline="\r\n")
    step = load_lesson(Path("mine.toml")).steps[1]
    assert step.values[CUTOFF] == read_frequency_hz("C3") and step.text_at(48000) == "At 130.8 Hz: é"


@pytest.mark.parametrize(
    ("text", "place"),
    [
        (GOOD + "listen = true", "step 2: “listen”"),
        (GOOD + 'methd = "rc"', "step 2: .*meant “method”"),
        (GOOD + 'panel = "nope"', "step 2: in “panel”"),
        (GOOD + "oops", "line 8"),
        (GOOD.replace("one", "{alfa}"), "step 1: in “text”"),
        (GOOD.replace("one", "{if loud: one}"), "step 1: .*not a condition"),
        (GOOD.replace("one", "{if changed: {alfa}}"), "step 1: .*not a figure"),
        (GOOD.replace("= 1", "= 4"), "newer lowcut"),
        (GOOD.replace('"Mine"', "3"), "“title”"),
    ],
)
def test_an_error_says_where_the_lesson_is_faulty(text, place):
    Path("mine.toml").write_text(text, "utf-8")
    with pytest.raises(LowcutError, match=f"mine.toml.*{place}"):
        load_lesson(Path("mine.toml"))


def test_the_text_follows_bypass_source_and_match_level():
    rig = Rig()
    (player := LessonPlayer(rig.store, rig.view)).start(built_in_lessons()[5])
    assert "safe" in player.text and "Bypass" not in player.text
    rig.set(bypass=True, match_level=True)
    assert player.text.startswith("(Bypass is on")
    rig.set(source="mic")
    assert "safe" not in player.text and "Press L" not in player.text
    walk_to(player, 4)
    assert "using B, now that the loudness is matched." in player.text
    player.leave()
    assert not rig.store[MATCH_LEVEL]


def test_match_level_is_off_during_a_lesson():
    rig = Rig(match_level=True)
    (player := LessonPlayer(rig.store, rig.view)).start(built_in_lessons()[0])
    assert not rig.store[MATCH_LEVEL]
    player.leave()
    assert rig.store[MATCH_LEVEL]


def test_typed_parts_last_until_the_lesson_ends():
    rig = Rig()
    rig.set(parts=(own := Parts(1000)))
    (player := LessonPlayer(rig.store, rig.view)).start(lesson := built_in_lessons()[6])
    for end in (lambda: player.start(lesson), player.leave):
        rig.set(parts=(typed := own._replace(load_ohm=1e4)))
        walk_to(player, 3)
        assert rig.view[PARTS] == typed
        end()
        assert rig.view[PARTS] == own


@pytest.mark.parametrize(("lesson", "step", "words"), [(5, 0, "press Y"), (6, 2, "is about a circuit")])
def test_switching_to_the_microphone_shows_how_to_continue(lesson, step, words):
    rig = Rig()
    (player := LessonPlayer(rig.store, rig.view)).start(built_in_lessons()[lesson])
    walk_to(player, step)
    rig.set(source="mic")
    assert words in player.text and player.is_changed


def test_the_cutoff_is_too_low_until_the_prewarping_step():
    rig = Rig()
    (player := LessonPlayer(rig.store, rig.view)).start(built_in_lessons()[4])
    for step, cutoff_hz in ((2, 48000 / np.pi * np.arctan(np.pi * 0.2)), (3, 9600)):
        walk_to(player, step)
        assert rig.store[COEFFICIENTS].cutoff_hz == pytest.approx(cutoff_hz)


def test_the_students_cutoff_is_kept_in_later_steps():
    rig = Rig()
    (player := LessonPlayer(rig.store, rig.view)).start(built_in_lessons()[5])
    walk_to(player, 2)
    rig.set(cutoff=93)
    walk_to(player, 4)
    assert rig.store[CUTOFF] == 93 and "The cutoff is now 93 Hz" in player.text and not player.is_changed


def test_going_back_from_the_first_step_opens_the_previous_lesson():
    rig = Rig()
    (player := LessonPlayer(rig.store, rig.view)).start(built_in_lessons()[5])
    player.go_back()
    assert (player.lesson.title, player.index) == ("From RC circuit to code", 4)


def test_a_real_circuit_replaces_the_simulation():
    rig = Rig()
    (player := LessonPlayer(rig.store, rig.view)).start(built_in_lessons()[6])
    walk_to(player, 2)
    assert rig.store[SOURCE].kind == "simulation" and "a simulated circuit" in player.text
    player.go_back()
    player.is_circuit_in_use = lambda: True
    walk_to(player, 3)
    assert rig.store[SOURCE].kind == "circuit" and "simul" not in player.text and not player.is_changed
