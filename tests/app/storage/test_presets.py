from pathlib import Path

import pytest

from lowcut.app.errors import LowcutError
from lowcut.app.state.declarations import CUTOFF, HIGH_CUT, ORDER, VOLUME, Filter
from lowcut.app.state.layers import Origin
from lowcut.app.state.undo import History
from lowcut.app.storage.presets import Presets, load_preset, parse_preset
from support.engines import notices
from support.rig import Rig

TEXT = 'version = 1\nname = "Mine é"\ncutoff = "1.2k"\norder = 3\n'


@pytest.mark.parametrize("name", ["../../escape", "/etc/passwd", "<b>x</b> & y", "CON", 'a"\\b', "日本語 🎧", "."])
def test_a_preset_name_never_escapes_the_presets_folder(name, tmp_path):
    presets, values = Presets(), Rig(cutoff=123.456, order=2, high_cut=9000).store.filter
    saved = presets.save(name, values)
    assert list(tmp_path.rglob("*.toml")) == [saved.path] and saved.path.parent == presets.folder
    assert presets.find(name) == saved and saved.filter[CUTOFF] == 123.456 and saved.filter[HIGH_CUT] == 9000


def test_presets_can_be_saved_renamed_imported_and_deleted():
    presets, values = Presets(), Rig().store.filter
    one, two = presets.save("a/b", values), presets.save("a b", values)
    assert presets.save("A/B", values).path == one.path != two.path
    for refused in (
        lambda: presets.rename(two, "a/b"),
        lambda: presets.save("voice", values),
        lambda: presets.save(" ", values),
    ):
        with pytest.raises(LowcutError):
            refused()
    presets.rename(two, "Mine é")
    Path("shared.toml").write_text(TEXT, "utf-8")
    presets.import_file(Path("shared.toml"))
    presets.delete(one)
    (presets.folder / "broken.toml").write_text("=")
    assert [preset.name for preset in presets.own()] == ["Mine é", "Mine é 2"] and "broken.toml" in presets.problems[0]
    with pytest.raises(LowcutError, match=r"Rumble.*Mine é"):
        presets.find("nothing")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_preset_saved_by_notepad_loads(encoding):
    Path("a.toml").write_text(TEXT, encoding, newline="\r\n")
    preset = load_preset(Path("a.toml"))
    assert (preset.name, preset.filter[CUTOFF], preset.filter[ORDER]) == ("Mine é", 1200, 3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [(TEXT + "listen = true", "listen"), (TEXT + 'method = "rc"', "first-order"), (TEXT.replace("3", "9"), "1 to 8")],
)
def test_an_invalid_preset_is_refused_with_the_cause(text, cause):
    Path("a.toml").write_text(text, "utf-8")
    with pytest.raises(LowcutError, match=cause):
        load_preset(Path("a.toml"))


def test_a_cutoff_above_nyquist_is_clamped_with_a_notice():
    rig = Rig(rate=8000)
    rig.store.update({CUTOFF: 9000}, Origin.REMOTE)
    assert 3990 < rig.store[CUTOFF] < 4000 and "instead of 9 kHz" in notices(rig)["range"]


def test_undo_redo_and_a_b_restore_earlier_filters():
    store = Rig().store
    history = History(store)
    for _ in range(2):
        store.set_dragging(True)
        for _ in range(5):
            store.move(CUTOFF, store[CUTOFF] + 10, Origin.REMOTE)
        store.set_dragging(False)
    store.update(Presets().find("rumble").filter, Origin.REMOTE)
    visited = []
    for step in (history.undo,) * 4 + (history.redo,):
        step()
        visited.append((store[CUTOFF], store[ORDER]))
    assert visited == [(400, 1), (350, 1), (300, 1), (300, 1), (350, 1)]
    history.switch_side()
    store.set(CUTOFF, 1000, Origin.REMOTE)
    store.set(VOLUME, -20, Origin.REMOTE)
    history.switch_side()
    assert (store[CUTOFF], store[VOLUME]) == (350, -20)
    history.switch_side()
    assert store[CUTOFF] == 1000


def test_a_version_in_quotes_is_refused():
    with pytest.raises(LowcutError, match="no quotes"):
        parse_preset('version = "1"\nname = "a"\ncutoff = 80')


def test_the_nesting_limit_ignores_dots_in_comments():
    assert parse_preset(f'# {"." * 300}\nversion = 1\nname = "#a"  # 0x{"1." * 300}\ncutoff = 80').name == "#a"
    with pytest.raises(LowcutError, match="too deeply"):
        parse_preset("version = 1\n" + '"#".' * 300 + "a = 1")


def test_rename_keeps_a_later_edit_to_the_file():
    listed = (presets := Presets()).save("Mine", Filter(80))
    listed.path.write_text(edited := '# for the hall\nversion = 1\nname = "Mine"\ncutoff = "1.2k"  # tried\n')
    assert presets.rename(listed, "Hall").filter.cutoff == 1200
    assert listed.path.read_text() == edited.replace('"Mine"', '"Hall"')


def test_a_preset_renamed_by_another_window_is_left_alone():
    listed = (presets := Presets()).save("Mine", Filter(80))
    Presets().rename(listed, "Precious")
    for act in (presets.delete, lambda preset: presets.rename(preset, "Other")):
        with pytest.raises(LowcutError, match="no longer a preset “Mine”"):
            act(listed)
    Presets().save("Mine", Filter(90))
    presets.delete(listed)
    assert [preset.name for preset in presets.own()] == ["Precious"]
