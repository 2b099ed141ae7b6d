"""The File menu: playing, recording, saving and exporting."""

from collections.abc import Callable
from functools import partial

from PyQt6.QtWidgets import QApplication, QMenu, QWidget

from ....app.errors import LowcutError
from ....app.export.filter_code import write_code, write_for_any_rate
from ....app.export.languages import LANGUAGES, SOUND_SYSTEMS
from ....app.live.player import FilePlayer
from ....app.state.arithmetic import ARITHMETICS, FLOAT64, Arithmetic
from ....app.state.declarations import LOOP, PLAY, SOURCE, clamped
from ....app.state.filter_design import coefficients_for
from ....app.state.quantities import format_hz, format_time
from ....app.state.view import COVERED
from ..charts.chart import Chart
from ..charts.family import FamilyChart
from ..charts.pictures import picture_bytes
from ..charts.side_panel import SidePanel
from ..dialogs.circuit_actions import CircuitActions
from ..dialogs.file_prompts import export
from ..dialogs.saving import Saving
from ..dialogs.sound_file_actions import Recording, SourceActions
from ..state.responder import Responder
from ..state.values import WindowValues
from ..widgets.menu_entries import add_action, add_check, add_switch, submenu

SKIP_S = 5


def fill_file_menu(
    menu: QMenu,
    values: WindowValues,
    responder: Responder,
    player: FilePlayer,
    sources: SourceActions,
    recording: Recording,
    saving: Saving,
) -> None:
    """Add the entries that open, play, save and record sound files to `menu`."""

    def skip(by_s: float) -> None:
        position_s = player.position_s + by_s
        player.seek(position_s)
        if values[SOURCE].kind == "file":
            clamped_s = min(max(position_s, 0), player.duration_s or position_s)
            responder.reader.say(format_time(clamped_s))
        else:
            responder.reader.say("No file")

    add_action(menu, "Open a sound file…", sources.open_file, "Ctrl+O")
    playing = submenu(menu, "Playing")
    add_switch(playing, values, PLAY, "K")
    add_switch(playing, values, LOOP)
    add_action(playing, f"Back {SKIP_S} seconds", lambda: skip(-SKIP_S), "J")
    add_action(playing, f"Forward {SKIP_S} seconds", lambda: skip(SKIP_S), "Shift+J")
    add_action(menu, "Save the filtered file…", responder.guarded(saving.save_open_file), "Ctrl+E")
    add_action(menu, "Filter several files…", responder.guarded(saving.save_several))
    stop = add_action(menu, "Cancel saving", saving.saver.cancel)
    menu.aboutToShow.connect(lambda: stop.setVisible(saving.saver.progress is not None))
    menu.addSeparator()
    add_check(menu, "Record", lambda: recording.recorder.is_on, responder.guarded(recording.toggle), "R")
    add_check(menu, "Record the dry sound too", lambda: recording.with_dry, recording.toggle_dry)
    add_check(menu, "Record in mono", lambda: recording.is_mono, lambda: recording.set_mono(not recording.is_mono))
    add_action(menu, "Choose where to record…", responder.guarded(recording.choose_path))
    for text, act in (
        ("Play the last take", lambda: sources.open_file(recording.finished_takes[-1], is_take=True)),
        ("Show the last take's folder", recording.show_folder),
    ):
        action = add_action(menu, text, responder.guarded(act))
        menu.aboutToShow.connect(lambda action=action: action.setEnabled(bool(recording.finished_takes)))
    menu.addSeparator()


def add_exports(
    menu: QMenu,
    responder: Responder,
    player: FilePlayer,
    plot: Chart,
    panel: SidePanel,
    circuit: CircuitActions,
    tabulate_spectra: Callable[[], bytes],
) -> None:
    """Add the submenus that export pictures and tables, and that copy the filter as code."""
    window, values = plot.window(), plot.values
    assert window

    def check_nothing_covered() -> None:
        if values[COVERED]:
            raise LowcutError(
                "Exporting now would give the answer away. Answer the question first, or leave the lesson (Ctrl+L)."
            )

    def save_picture(widget: QWidget | None, kind: str, caption: str = "") -> None:
        check_nothing_covered()
        if not widget:
            raise LowcutError("The side panel shows no plot or equations to export. Choose one in View › Panel.")
        kinds = {".png": "PNG", ".svg": "SVG"}
        export(
            window,
            responder,
            "Export the picture",
            f"lowcut.{kind}",
            kinds,
            lambda path: picture_bytes(plot.theme, caption or values.caption, widget, path),
        )

    def save_family() -> None:
        chart = FamilyChart(values, plot.theme)
        try:
            save_picture(chart, "png", chart.caption)
        finally:
            chart.hide()
            chart.deleteLater()

    def export_table() -> None:
        check_nothing_covered()
        table = tabulate_spectra()  # Capture the spectra now, because they change while the dialog is open.
        export(window, responder, "Export the spectra and curves", "lowcut.csv", {".csv": "CSV"}, lambda _: table)

    def copy_code(language: str, arithmetic: Arithmetic = FLOAT64) -> None:
        check_nothing_covered()
        file_rate = player.file_rate if values[SOURCE].kind == "file" else None
        if language in SOUND_SYSTEMS:
            file_rate = None
        asked = values.store.filter
        rate = file_rate or values.sample_rate
        code = None if file_rate else write_for_any_rate(language, asked)
        which_rate = "any sample rate"
        if not code:
            fitting = clamped(asked, rate)
            code = write_code(language, fitting, coefficients_for(fitting, rate), arithmetic=arithmetic)
            which_rate = f"the file's {format_hz(rate, 5)}" if file_rate else format_hz(rate, 5)
        if clipboard := QApplication.clipboard():
            clipboard.setText(code)
            responder.notify(f"Copied the filter to the clipboard as {LANGUAGES[language]} code, for {which_rate}.")

    exports = submenu(menu, "Export")
    for kind in ("png", "svg"):
        add_action(exports, f"Plot as {kind.upper()}…", responder.guarded(lambda k=kind: save_picture(plot, k)))
    for kind in ("png", "svg"):
        add_action(
            exports, f"Panel as {kind.upper()}…", responder.guarded(lambda k=kind: save_picture(panel.picture, k))
        )
    add_action(exports, "Family of nine curves…", responder.guarded(save_family))
    add_action(exports, "Spectra and curves as CSV…", responder.guarded(export_table))
    add_action(exports, "Real circuit's curve as CSV…", responder.guarded(lambda: circuit.export_curve(window)))
    code = submenu(menu, "Copy as code")
    for language, name in LANGUAGES.items():
        if language == "c":
            for arithmetic, label in ARITHMETICS.items():
                add_action(code, f"C, in {label}", responder.guarded(partial(copy_code, "c", Arithmetic(arithmetic))))
        else:
            add_action(code, name, responder.guarded(partial(copy_code, language)))
