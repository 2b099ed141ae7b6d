"""What the X server shows, after real keys and clicks. Every expected value comes from SciPy or from the sound."""

import random

import numpy as np
import pytest
from scipy import signal

from lowcut.app.parameters.display import PANEL
from support.acoustics import HALF_POWER_DB, db
from support.engines import let_run
from support.window import Driver

RATE = 48000
SINE_DBFS = -18


def response(cutoff_hz, freq_hz, order=1):
    sections = signal.butter(order, cutoff_hz, "highpass", fs=RATE, output="sos")
    return signal.sosfreqz(sections, [freq_hz], fs=RATE)[1][0]


def near(place, within_px=1.6):
    return pytest.approx(place, abs=within_px)


def sees_the_filter(user, cutoff_hz, order=1, hz_per_unit=1):
    """The marker where the labels say half power at the cutoff, the curve on SciPy's, and the slider under both."""

    def check():
        picture = user.read(user.ui.window.plot)
        x, y = picture.x.place(cutoff_hz / hz_per_unit), picture.y.place(HALF_POWER_DB)
        assert picture.markers()[:1] == [(near(x), near(y))]
        for column in np.linspace(picture.left + 5, picture.right - 5, 9).round():
            freqs_hz = hz_per_unit * picture.x.value(column + np.array([-1, 1]))
            lower, upper = (picture.y.place(db(response(cutoff_hz, freq_hz, order))) for freq_hz in freqs_hz)
            if abs(column - x) > 15 and picture.top + 9 < upper and lower < picture.bottom - 9:
                assert upper - 2 < picture.curve("theory", column) < lower + 2
        slider = user.look_at(user.ui.window.slider)
        handle = np.flatnonzero((slider == user.ui.context.look.colour("theory").getRgb()[:3]).all(axis=2).any(axis=0))
        assert handle.mean() == near(x)
        return picture

    return user.sees(check)


def test_the_marker_lies_on_the_gridlines_for_its_gain_and_frequency(user):
    assert sees_the_filter(user, 300).x.is_log
    user.type_cutoff("6k")
    user.press("z")
    assert -3 in sees_the_filter(user, 6000).y.values
    user.press("x")
    assert not sees_the_filter(user, 6000).x.is_log
    user.press("x", "s", "s")
    sees_the_filter(user, 6000, order=3, hz_per_unit=RATE / 2)
    user.press("x", "z", "F11")
    sees_the_filter(user, 6000, order=3)


def test_a_sines_peak_lies_at_its_frequency_and_level(user):
    def check():
        picture = user.read(user.ui.window.plot)
        level_db = SINE_DBFS + db(response(4000, 3000))
        assert picture.peak("output") == (near(picture.x.place(3000), 3), near(picture.right_y.place(level_db), 2.5))

    user.ui.set(source="sine:3000")
    user.type_cutoff("4k")
    for key in ("z", "x", "z"):
        user.press(key)
        user.sees(check)


@pytest.mark.parametrize(("sine_hz", "cutoff_hz"), [(1000, 1000), (60, 30)])
def test_the_scopes_axes_fit_its_wave(user, sine_hz, cutoff_hz):
    def check():
        picture = user.read(user.ui.window.panel.view)
        amplitude = 10 ** (SINE_DBFS / 20) * abs(response(cutoff_hz, sine_hz))
        assert picture.peak("output")[1] == near(picture.y.place(amplitude), 2.5)
        assert 0.25 < amplitude / picture.y.value(picture.top) < 1
        crests = picture.painted("output")[: round(picture.y.place(0.8 * amplitude))].any(axis=0)
        starts = np.flatnonzero(np.diff(crests.astype(int)) > 0)
        starts = starts[np.append(False, np.diff(starts) > 30)]
        assert len(starts) >= 2 and np.diff(picture.x.value(starts)) == pytest.approx(1000 / sine_hz, rel=0.04)

    user.ui.set(panel="scope", source="sine:400")
    user.sees(lambda: user.read(user.ui.window.panel.view).y)
    user.ui.set(source=f"sine:{sine_hz}", cutoff=cutoff_hz)
    user.sees(check)


def test_the_phase_is_read_right_after_the_slope_and_the_axis_change(user):
    def check(order):
        picture = user.read(user.ui.window.panel.view)
        assert picture.markers() == [(near(picture.x.place(9600)), near(picture.y.place(45 * order)))]

    user.ui.set(panel="phase", cutoff=9600)
    user.sees(lambda: check(1))
    user.press("s", "s", "x")
    user.sees(lambda: check(3))


CHANGES = ["z", "x", "s", "shift+s", "a", "h", "b", "p", "Prior", "Next", "Right", "ctrl+z", "t"]


@pytest.mark.parametrize("panel", PANEL.options)
def test_a_state_reached_by_many_changes_looks_as_it_does_drawn_afresh(user, panel):
    ui, rng = user.ui, random.Random(panel)
    ui.set(panel=panel)
    let_run(ui.engine, 0.1, ui.idle)
    user.press("f")
    user.press(*rng.sample(CHANGES, len(CHANGES)), *rng.choices(CHANGES, k=5))
    ui.set(theme=rng.choice(["dark", "light"]), family=rng.random() < 0.3, analog=rng.random() < 0.3)
    ui.clear_notices()

    def parts(window):
        return [user.look_at(part) for part in (window.plot, window.slider, window.panel) if part.isVisible()]

    with Driver(ui.application, ui.engine, like=ui) as fresh:

        def check():
            for reached, drawn in zip(parts(ui.window), parts(fresh.window), strict=True):
                assert reached.shape == drawn.shape
                differing = np.argwhere(np.abs(reached.astype(int) - drawn).max(axis=2) > 8)
                assert not len(differing), f"from {differing.min(axis=0)} to {differing.max(axis=0)} in {drawn.shape}"

        fresh.window.slider.clearFocus()
        user.sees(check)
