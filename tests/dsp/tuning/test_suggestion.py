import numpy as np
import pytest
from scipy import signal

from lowcut.app.state.advice import explain
from lowcut.dsp.tuning import suggestion
from lowcut.dsp.tuning.survey import SURVEY_RATE_HZ as RATE
from support.acoustics import db, noise
from support.sounds import bass_line, hum, rumble, voice


def suggest(channels):
    return suggestion.suggest([np.column_stack(channels)], RATE)


def fall_db(sound, cutoff_hz, order):
    filtered = signal.sosfilt(signal.butter(order, cutoff_hz, "highpass", fs=RATE, output="sos"), sound)
    return db(sound[RATE:].std() / filtered[RATE:].std())


@pytest.mark.parametrize(("lowest_hz", "mains_hz"), [(66, None), (85, 49.9), (110, 60.05), (190, 50), (420, 60)])
def test_the_suggestion_cuts_rumble_and_keeps_the_voice(lowest_hz, mains_hz):
    sound = voice(RATE, lowest_hz)
    found = suggest([sound + rumble(sound, RATE) + (hum(sound, RATE, mains_hz) if mains_hz else 0)])
    design = signal.butter(found.order, found.cutoff_hz, "highpass", fs=48000, output="sos")
    at_25_db, at_voice_db = db(signal.sosfreqz(design, [25, lowest_hz], fs=48000)[1])
    assert found.lowest_pitch_hz == pytest.approx(lowest_hz, rel=0.05) and at_voice_db > -1 and at_25_db < -12
    assert found.hum_hz == (mains_hz and round(mains_hz)) and not found.is_hum_in_voice
    assert found.rumble_db == pytest.approx(0, abs=3) and found.rumble_hz < 55


def test_hum_in_the_voice_range_is_reported_as_incurable():
    sound = voice(RATE, 130)
    found = suggest([sound + hum(sound, RATE, 60, (0.5, 0.5, 0.3, 0.1))])
    assert found.lowest_pitch_hz == pytest.approx(130, rel=0.05) and "will not cure" in explain(found)


@pytest.mark.parametrize("harmonics", [(1,), (0, 1, 0, 0.5), 1 / np.arange(1, 30)])
@pytest.mark.parametrize("mains_hz", [50, 59.93])
def test_hum_is_never_mistaken_for_the_voice(mains_hz, harmonics):
    hiss = noise(6 * RATE, 1e-4)
    found = suggest([hiss + hum(1000 * hiss, RATE, mains_hz, harmonics)])
    assert (found.cutoff_hz, found.hum_hz) == (None, round(mains_hz)) and "Cannot tell" in explain(found)


NOISE = noise(6 * RATE)


@pytest.mark.parametrize("sound", [NOISE[:0], NOISE[:50], 0 * NOISE, NOISE, rumble(NOISE, RATE), NOISE * np.nan])
def test_a_sound_with_no_pitch_gets_no_suggestion(sound):
    found = suggest([sound])
    assert (found.cutoff_hz, found.order, found.lowest_pitch_hz, found.hum_hz) == (None,) * 4


@pytest.mark.parametrize(("lowest_hz", "mains_hz"), [(30.87, 0), (30.87, 60), (41.2, 0), (41.2, 50), (55, 60)])
def test_the_suggestion_keeps_the_lowest_bass_note(lowest_hz, mains_hz):
    sound = bass_line(RATE, lowest_hz)
    found = suggest([sound + 0.5 * rumble(sound, RATE) + hum(sound, RATE, mains_hz, (0.3, 0.2))])
    assert found.lowest_pitch_hz == pytest.approx(lowest_hz, rel=0.03) and found.loss_db(lowest_hz) < 1
    assert "voice" not in explain(found)


def test_rumble_that_could_hide_a_bass_note_is_reported():
    sound = bass_line(RATE, 41.2, brightness=-1.5)
    assert "could hide" in explain(suggest([sound + rumble(sound, RATE)]))


@pytest.mark.parametrize("seed", range(2))
def test_neither_rumble_nor_a_chord_is_mistaken_for_a_bass(seed):
    narrow = signal.sosfilt(signal.butter(2, [28, 40], "band", fs=RATE, output="sos"), noise(6 * RATE, 1, seed))
    sound = voice(RATE, 110)
    assert suggest([narrow]).cutoff_hz is None
    assert suggest([sound + narrow * sound.std() / narrow.std()]).lowest_pitch_hz > 100
    chord = sum(hum(sound, RATE, 32.7 * k, 1 / np.arange(1, 8)) for k in (4, 5, 6))
    assert (suggest([chord + rumble(chord, RATE, seed)]).lowest_pitch_hz or 999) > 64


@pytest.mark.parametrize(
    "other", [voice(RATE, 210), noise(6 * RATE, 0.2), hum(NOISE, RATE, 50)], ids=["voice", "hiss", "hum"]
)
def test_the_lowest_voice_on_any_channel_is_spared(other):
    for channels in ([other, 0.1 * voice(RATE, 95)], [0.1 * voice(RATE, 95), other]):
        assert suggest(channels).lowest_pitch_hz == pytest.approx(95, rel=0.05)


@pytest.mark.parametrize("place_s", [0, 9.5, 26])
def test_one_second_of_a_lower_note_is_spared(place_s):
    sound = np.insert(voice(RATE, 400, 26), round(place_s * RATE), hum(NOISE[:RATE], RATE, 173, (1, 0.7, 0.4, 0.2)))
    assert suggest([sound]).loss_db(173) < 0.6


@pytest.mark.parametrize(("lowest_hz", "mains_hz"), [(114, 60), (114, 50), (200, 50), (80, 60)])
def test_the_slope_is_the_gentlest_that_lowers_hum_by_20_db_or_else_the_best(lowest_hz, mains_hz):
    sound = voice(RATE, lowest_hz)
    found = suggest([sound + (added := hum(sound, RATE, mains_hz))])
    falls_db = {n: fall_db(added, found.lowest_pitch_hz * (10**0.05 - 1) ** (0.5 / n), n) for n in range(2, 9)}
    assert found.order == min((order for order, fall in falls_db.items() if fall >= 20), default=8)
    assert found.noise_fall_db == pytest.approx(fall_db(added, found.cutoff_hz, found.order), abs=0.5)
    assert ("No high-pass can do more" in explain(found)) == (falls_db[8] < 20)


def test_a_clean_voice_and_one_with_incurable_hum_get_a_gentle_slope():
    sound = voice(RATE, 85)
    assert suggest([sound]).order == 2
    found = suggest([sound + hum(sound, RATE, 60, (0, 0.5, 0.3))])
    assert found.order == 2 and "No high-pass can remove the hum" in explain(found)


@pytest.mark.parametrize("motor_hz", [30, 41, 55])
def test_a_steady_tone_under_a_voice_is_rumble(motor_hz):
    sound = voice(RATE, 120)
    found = suggest([sound + hum(sound, RATE, motor_hz)])
    assert found.lowest_pitch_hz == pytest.approx(120, rel=0.05) and found.loss_db(motor_hz) >= 20
