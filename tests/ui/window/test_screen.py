"""Tests of what the X server shows after real keys and clicks. Every expected value comes from SciPy or the sound."""

import random

import numpy as np
import pytest
from PyQt6.QtTest import QTest
from scipy import signal

from lowcut.app.state.view import PANEL
from lowcut.app.teaching.lesson_files import built_in_lessons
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
    """Wait until the plot shows this filter, and return the picture.

    By the axis labels, the marker must be at half power at the cutoff, and the curve must match SciPy's. The slider's
    handle must be under the marker.
    """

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
        handle = np.flatnonzero((slider == user.ui.theme.colour("theory").getRgb()[:3]).all(axis=2).any(axis=0))
        assert handle.mean() == near(x)
        return picture

    return user.sees(check)


def test_the_marker_is_at_half_power_at_the_cutoff(user):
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


def test_the_removed_signal_is_drawn_as_scipys_low_pass(user):
    def check():
        picture, low_pass = user.read(user.ui.window.plot), signal.butter(2, 300, fs=RATE, output="sos")
        plot = user.look_at(user.ui.window.plot)[round(picture.y.place(-24)) : picture.bottom, :]
        rows, columns = np.nonzero((plot == user.ui.theme.colour("theory").getRgb()[:3]).all(axis=2))
        is_right = columns > picture.x.place(300)
        gains_db = db(signal.sosfreqz(low_pass, picture.x.value(columns[is_right]), fs=RATE)[1])
        errors_px = round(picture.y.place(-24)) + rows[is_right] - [picture.y.place(gain_db) for gain_db in gains_db]
        assert is_right.sum() > 30 and np.abs(errors_px).max() < 3

    user.press("s", "d")
    user.sees(check)


def test_a_sines_peak_lies_at_its_frequency_and_level(user):
    def check():
        picture = user.read(user.ui.window.plot)
        level_db = SINE_DBFS + db(response(4000, 3000))
        assert picture.peak("output") == (near(picture.x.place(3000), 3), near(picture.y.place(level_db), 4))
        assert picture.right_y.place(level_db) == near(picture.y.place(level_db))

    user.ui.set(source="sine:3000")
    user.type_cutoff("4k")
    for key in ("z", "x", "z"):
        user.press(key)
        user.sees(check)


def test_peak_hold_and_freeze_keep_earlier_peaks(user):
    def sees_peak(colour, freq_hz):
        def check():
            picture = user.read(user.ui.window.plot)
            top = round(picture.right_y.place(SINE_DBFS))
            columns = np.flatnonzero(picture.painted(colour)[top - 3 : top + 25].any(axis=0))
            assert np.abs(columns - picture.x.place(freq_hz)).min(initial=99) < 4

        user.sees(check)

    user.ui.set(source="sine:3000", cutoff=20)
    user.press("p")
    sees_peak("output", 3000)
    user.ui.set(source="sine:8000")
    sees_peak("output", 8000)
    user.press("f")
    user.ui.set(source="sine:500")
    let_run(user.ui.engine, 0.7, user.ui.idle)
    sees_peak("text", 3000)
    sees_peak("output", 8000)


@pytest.mark.parametrize(("sine_hz", "cutoff_hz"), [(1000, 1000), (60, 30)])
def test_the_scopes_axes_fit_the_wave(user, sine_hz, cutoff_hz):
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


def test_the_meters_use_the_plots_scale(user):
    def check():
        picture, meters = user.read(user.ui.window.plot), user.look_at(user.ui.window.meters)
        bar = (meters == user.ui.theme.colour("input").getRgb()[:3]).all(axis=2).any(axis=1)
        assert np.flatnonzero(bar)[0] == near(picture.right_y.place(SINE_DBFS), 3)
        assert user.ui.window.meters.figures == ["−18", "−∞"]

    user.ui.set(source="sine:1000")
    user.sees(check)
    user.press("e", "e")
    user.sees(check)


def test_a_frozen_spectrogram_follows_an_axis_change(user):
    def check():
        picture = user.read(user.ui.window.panel.view, has_grid=False)
        newest = picture.pixels[picture.top : picture.bottom, picture.right - 4].astype(int).sum(axis=1)
        assert picture.top + newest.argmax() == near(picture.y.place(3000), 4)

    user.ui.set(source="sine:3000", panel="spectrogram")
    user.sees(check)
    user.press("f", "x")
    user.sees(check)


def test_the_magnified_z_plane_separates_poles_and_zeros(user):
    def check():
        # The unit circle hides the gridline at 1.
        picture = user.read(user.ui.window.panel.view.second, has_grid=False)
        _, poles, _ = signal.butter(4, 80, "highpass", fs=RATE, output="zpk")
        expected = sorted((picture.y.place(pole.imag), picture.x.place(pole.real)) for pole in poles)
        assert picture.marks("theory") == [(near(y), near(x)) for y, x in expected]
        assert picture.marks("output") == [(near(picture.y.place(0)), near(picture.x.place(1)))]

    user.ui.set(panel="poles", order=4, cutoff=80)
    user.sees(check)


def test_the_plot_stays_accurate_after_zoom_and_pan(user):
    plot = user.ui.window.plot

    def spans(picture):
        return np.log10(picture.x.values.max() / picture.x.values.min()), np.ptp(picture.y.values)

    whole = sees_the_filter(user, 300)
    ((x, y),) = whole.markers()
    user.wheel(plot, x, y, 8, holding="ctrl")
    zoomed = sees_the_filter(user, 300)
    assert zoomed.markers() == [(near(x, 4), near(y, 4))] and (np.divide(spans(zoomed), spans(whole)) < 0.3).all()
    ((x, y),) = zoomed.markers()
    user.drag(plot, (800, 300), (900, 340))
    user.rest_pointer()
    assert sees_the_filter(user, 300).markers() == [(near(x + 100), near(y + 40))]
    user.wheel(plot, x, y, 3)
    user.rest_pointer()
    sees_the_filter(user, 300 * 2 ** (3 / 12))
    user.press("Prior", "Prior", "Prior", "w", "w", "w", "alt+Right", "shift+e")
    sees_the_filter(user, 300 * 2 ** (39 / 12))
    user.click(user.ui.window.slider.reset_zoom)
    user.press("plus", "0")
    assert spans(sees_the_filter(user, 300 * 2 ** (39 / 12))) == spans(whole)


def test_zooming_in_on_a_low_cutoff_keeps_the_passband_visible(user):
    user.type_cutoff("20")
    user.press(*["plus"] * 4)
    picture = sees_the_filter(user, 20)
    assert picture.y.values.max() >= 0 and picture.painted("output").any()
    assert picture.markers()[0][0] > picture.left + 0.2 * (picture.right - picture.left)


def test_no_marker_is_drawn_when_the_cutoff_is_out_of_view(user):
    def check():
        picture = user.read(user.ui.window.plot)
        assert picture.x.value(picture.left) > 300 and picture.markers() == []

    user.press("w", "w", "w", *["alt+Right"] * 6)
    user.sees(check)
    assert user.ui.window.plot.theory.marker.tag.text.startswith("← 300 Hz")
    user.click(user.ui.window.plot, 500, 300, times=2)
    user.rest_pointer()
    sees_the_filter(user, 300)


def test_the_impulse_response_grows_on_fixed_axes(user):
    def tail():
        picture = user.read(user.ui.window.panel.view.second)
        is_below = picture.painted("theory")[round(picture.y.place(-0.012)) :].any(axis=0)
        # The number of ticks depends on the height, which may still be changing.
        return list(picture.x.values), np.ptp(picture.y.values), np.flatnonzero(is_below).max()

    user.press("alt+l", "4", "Next")
    *axes, end = user.sees(tail)
    user.press(*["Left"] * 12)

    def check():
        *later_axes, later_end = tail()
        assert later_axes == axes and later_end > end + 40

    user.sees(check)


def test_the_phase_marker_follows_the_slope_and_the_axis(user):
    def check(order):
        picture = user.read(user.ui.window.panel.view)
        assert picture.markers() == [(near(picture.x.place(9600)), near(picture.y.place(45 * order)))]

    user.ui.set(panel="phase", cutoff=9600)
    user.sees(lambda: check(1))
    user.press("s", "s", "x")
    user.sees(lambda: check(3))


CHANGES = [
    "z",
    "x",
    "s",
    "shift+s",
    "a",
    "h",
    "b",
    "p",
    "Prior",
    "Next",
    "Right",
    "ctrl+z",
    "t",
    "plus",
    "w",
    "e",
    "alt+Left",
]


@pytest.mark.parametrize("panel", PANEL.options)
def test_a_window_matches_a_new_one_after_many_changes(user, panel):
    ui, rng = user.ui, random.Random(panel)
    let_run(ui.engine, 0.1, ui.idle)
    user.press("f")
    ui.set(panel=rng.choice(list(PANEL.options)))
    ui.idle()
    ui.set(panel=panel)
    user.press(*rng.sample(CHANGES, len(CHANGES)), *rng.choices(CHANGES, k=5))
    ui.set(theme=rng.choice(["dark", "light"]), family=rng.random() < 0.3, analog=rng.random() < 0.3)
    sees_what_a_new_window_shows(user)


def test_a_window_matches_a_new_one_at_every_lesson_step(user):
    ui = user.ui
    user.press("alt+l", "1")
    for _ in range(sum(len(lesson.steps) for lesson in built_in_lessons())):
        while ui.lessons.next_label in ("Next line", "Reveal"):
            ui.press("N")
        ui.set(freeze=True, measure=False)
        sees_what_a_new_window_shows(user)
        user.focus()
        user.click(ui.window.lesson.next) if "voice" in ui.lessons.next_label else user.press("Next")
        user.rest_pointer()
    assert "Drill" in ui.window.lesson.title.text()


def sees_what_a_new_window_shows(user):
    ui = user.ui
    ui.clear_notices()

    def parts(window):
        return [user.look_at(part) for part in (window.plot, window.slider, window.panel) if part.isVisible()]

    with Driver(ui.application, ui.engine, like=ui) as fresh:

        def check():
            for reached, drawn in zip(parts(ui.window), parts(fresh.window), strict=True):
                assert reached.shape == drawn.shape
                differing = np.argwhere(np.abs(reached.astype(int) - drawn).max(axis=2) > 8)
                assert not len(differing), f"from {differing.min(axis=0)} to {differing.max(axis=0)} in {drawn.shape}"

        # Only one window is active, so put the focus on a widget that does not show it.
        for window in (fresh.window, ui.window):
            window.plot.setFocus()
        user.sees(check)


def test_a_long_drag_leaves_no_stale_pixels(user):
    """The window repaints only what has changed, and delays text until a drag ends.

    A full repaint must look the same.
    """
    ui, slider = user.ui, user.ui.window.slider
    for step in range(40):
        slider.setValue(round(100 * 1.08**step))
        QTest.qWait(12)
    user.press("f")
    QTest.qWait(500)
    parts = ui.window.plot, slider, ui.window.filter_strip
    before = [user.look_at(part).copy() for part in parts]
    ui.window.plot.spectra._shading = None
    ui.theme.changed.emit()
    ui.values._notify({*ui.store.in_use, *ui.view.in_use}, is_motion=False)
    ui.window.repaint()
    QTest.qWait(200)
    for seen, part in zip(before, parts, strict=True):
        assert np.array_equal(seen, user.look_at(part))
    sees_the_filter(user, ui["cutoff"])


def test_a_frozen_plot_is_not_repainted(ui, monkeypatch):
    paints, paint = [], type(ui.window.plot).drawBackground
    monkeypatch.setattr(type(ui.window.plot), "drawBackground", lambda *given: (paints.append(1), paint(*given))[1])
    ui.wait(lambda: len(paints) > 5)
    ui.press("F")
    QTest.qWait(400)
    paints.clear()
    let_run(ui.engine, 0.4, ui.idle)
    assert not paints
