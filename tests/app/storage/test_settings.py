import codecs
import json
import os

import pytest

from lowcut.app.audio.devices.listing import DeviceName
from lowcut.app.audio.devices.stream_plans import Request
from lowcut.app.notices import Notices
from lowcut.app.state.declarations import LISTEN, VOLUME, Filter
from lowcut.app.state.store import FILTERS
from lowcut.app.storage.settings import Settings, SettingsFile, settings_file

A = FILTERS["A"]
MICROPHONE = {"name": "Mic “ü”", "host_api": "ALSA"}
SAMPLE = {
    "version": 1,
    "parameters": {"cutoff": 123.4, "order": 1, "method": "exact", "high_cut": None, "preset": ""},
    "comparison": {"side": "A"},
    "audio": {"input": MICROPHONE, "block_frames": 64},
    "proven_latency_ms": {"a": 40},
    "midi": {"CC 1": "order", "CC 2": "volume"},
    "window": {"geometry": "x"},
}


def store(content):
    settings_file().parent.mkdir(parents=True, exist_ok=True)
    settings_file().write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())


def load():
    return SettingsFile(Notices()).settings


def save_sample(file):
    file.settings.audio.update(input=DeviceName(**MICROPHONE), block_frames=64)
    for name in ("proven_latency_ms", "midi", "window"):
        getattr(file.settings, name).update(SAMPLE[name])
    file.save({A: Filter(123.4)})


def with_cutoff(cutoff_hz):
    return SAMPLE | {"parameters": SAMPLE["parameters"] | {"cutoff": cutoff_hz}}


def test_saved_settings_load_unchanged():
    save_sample(SettingsFile(Notices()))
    assert load().content == SAMPLE and load().values[A] == Filter(123.4)
    assert Request(**load().audio) == Request(DeviceName(**MICROPHONE), block_frames=64)


@pytest.mark.parametrize(("mark", "encoding"), [(codecs.BOM_UTF8, "utf-8"), (b"", "utf-16"), (b"", "utf-16-be")])
def test_settings_saved_by_notepad_load(mark, encoding):
    store(mark + json.dumps(SAMPLE, indent=2, ensure_ascii=False).replace("\n", "\r\n").encode(encoding))
    assert load().content == SAMPLE


def test_listen_is_neither_saved_nor_restored():
    SettingsFile(Notices()).save({LISTEN: True, VOLUME: -6})
    assert load().content["parameters"] == {"volume": -6}
    assert LISTEN not in Settings.from_text('{"version": 1, "parameters": {"listen": true}}').values


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b'{"version": 1, "parameters": {"cut', "not JSON"),
        (b'{"version": 99}', "newer lowcut"),
        (b"[" * 100_000, "not JSON"),
        (b'{"version": 1, "parameters": {"cutoff": NaN}}', "Cutoff must be"),
        (b'{"version": 1, "audio": {"input": 3}}', "input"),
        (b"\xff\xff", "UTF-8"),
        (b'{"version": 1, "audio": {"sample_rate": 5}}', "sample_rate"),
        (b'{"version": 1, "output_channels": {"card": "0"}}', "output"),
    ],
    ids=range(8),
)
def test_an_unreadable_file_is_backed_up_with_a_notice(content, cause):
    for number in (1, 2):
        store(content)
        notices = Notices()
        file = SettingsFile(notices)
        assert file.settings.content == {"version": 1}
        save_sample(file)
        kept = settings_file().with_name(f"settings.kept-{number}.json")
        assert kept.read_bytes() == content
        assert cause in notices.active()[0].text and kept.name in notices.active()[0].text


def test_a_failed_save_keeps_the_old_file_and_is_retried(monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    file = SettingsFile(notices := Notices())
    save_sample(file)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full_disk)
        file.save({A: Filter(80)})
    assert "no space left" in notices.active()[0].text
    assert load().content == SAMPLE and not list(settings_file().parent.glob("*.part"))
    file.save({})
    assert load().content == with_cutoff(80) and not notices.active()


def test_two_instances_keep_each_others_changes():
    store({"version": 1, "midi": SAMPLE["midi"]})
    first, second = SettingsFile(Notices()), SettingsFile(Notices())
    del first.settings.midi["CC 1"]
    first.settings.audio["block_frames"], second.settings.midi["CC 3"] = 64, "bypass"
    for file, edits in ((first, {A: Filter(80)}), (second, {VOLUME: -6}), (first, {}), (second, {})):
        file.save(edits)
    both = load()
    assert (both.values[A].cutoff, both.values[VOLUME], both.audio["block_frames"]) == (80, -6, 64)
    assert both.midi == {"CC 2": "volume", "CC 3": "bypass"}


def test_a_file_damaged_during_a_run_is_rewritten_in_full():
    store(SAMPLE)
    file = SettingsFile(Notices())
    store(b"{")
    file.save({A: Filter(80)})
    assert load().content == with_cutoff(80)


def test_unknown_entries_are_kept():
    def with_news(content):
        tables = {name: table | {"new": "x"} for name, table in content.items() if name in ("parameters", "audio")}
        return content | tables | {"plugins": [1, 2], "comparison": {"side": "A", "third": 3}}

    store(with_news(SAMPLE))
    SettingsFile(Notices()).save({A: Filter(80)})
    assert load().content == with_news(with_cutoff(80))
