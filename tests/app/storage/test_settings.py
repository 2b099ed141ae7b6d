import codecs
import json
import os

import pytest

from lowcut.app.audio.devices.listing import DeviceName
from lowcut.app.audio.devices.stream_plans import Request
from lowcut.app.notices import Notices
from lowcut.app.state.declarations import CUTOFF, LISTEN, PARAMETERS, VOLUME
from lowcut.app.storage.settings import Settings, SettingsFile, settings_file

SAMPLE = Settings(
    {CUTOFF: 123.4}, Request(DeviceName("Mic “ü”", "ALSA"), block_frames=64), {"a": 40}, {"geometry": "x"}
)


def store(content):
    settings_file().parent.mkdir(parents=True, exist_ok=True)
    settings_file().write_bytes(content)


def test_settings_come_back_whole():
    SettingsFile(Notices()).save(SAMPLE)
    assert SettingsFile(Notices()).load() == SAMPLE


@pytest.mark.parametrize(("mark", "encoding"), [(codecs.BOM_UTF8, "utf-8"), (b"", "utf-16"), (b"", "utf-16-be")])
def test_a_file_from_notepad_opens_the_same(mark, encoding):
    store(mark + json.dumps(SAMPLE.to_content(), indent=2).replace("\n", "\r\n").encode(encoding))
    assert SettingsFile(Notices()).load() == SAMPLE


def test_listen_is_neither_saved_nor_restored():
    assert "listen" not in str(Settings({LISTEN: True}).to_content())
    assert Settings.from_text('{"version": 1, "parameters": {"listen": true}}').values == {}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b'{"version": 1, "parameters": {"cut', "not JSON"),
        (b'{"version": 99}', "newer lowcut"),
        (b"[" * 100_000, "not JSON"),
        (b'{"version": 1, "parameters": {"cutoff": NaN}}', "Cutoff must be"),
        (b'{"version": 1, "audio": {"input": 3}}', "input"),
        (b"\xff\xff", "UTF-8"),
    ],
    ids=range(6),
)
def test_a_damaged_or_newer_file_is_kept_aside_and_the_user_is_told(content, cause):
    for number in (1, 2):
        store(content)
        notices = Notices()
        file = SettingsFile(notices)
        assert file.load() == Settings()
        file.save(SAMPLE)
        kept = settings_file().with_name(f"settings.kept-{number}.json")
        assert kept.read_bytes() == content
        assert cause in notices.standing()[0].text and kept.name in notices.standing()[0].text


def test_a_failed_save_leaves_the_old_file_whole_and_is_tried_again(monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    file = SettingsFile(notices := Notices())
    file.save(SAMPLE)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full_disk)
        file.save(changed := Settings({CUTOFF: 80}))
    assert "no space left" in notices.standing()[0].text
    assert SettingsFile(Notices()).load() == SAMPLE and not list(settings_file().parent.glob("*.part"))
    file.save(changed)
    assert file.load() == changed and not notices.standing()


def test_two_copies_keep_each_others_changes():
    SettingsFile(Notices()).save(Settings(midi={"CC 1": "order", "CC 2": "volume"}))
    files = [SettingsFile(Notices()) for _ in range(2)]
    first, second = (file.load() for file in files)
    for settings, changes in ((first, {CUTOFF: 80}), (second, {VOLUME: -6})):
        settings.take_values({parameter: parameter.default for parameter in PARAMETERS.values()} | changes, {})
    first.midi, first.audio, second.midi = {"CC 2": "volume"}, SAMPLE.audio, second.midi | {"CC 3": "bypass"}
    for file, settings in zip(files * 2, (first, second) * 2, strict=True):
        file.save(settings)
    both = files[0].load()
    assert (both.values[CUTOFF], both.values[VOLUME], both.audio) == (80, -6, SAMPLE.audio)
    assert both.midi == {"CC 2": "volume", "CC 3": "bypass"}


def test_a_file_that_is_damaged_during_a_run_is_written_again_whole():
    SettingsFile(Notices()).save(SAMPLE)
    settings = (file := SettingsFile(Notices())).load()
    store(b"{")
    settings.values[CUTOFF] = 80
    file.save(settings)
    assert file.load() == settings and settings.audio == SAMPLE.audio
