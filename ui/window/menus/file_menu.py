"""The File menu: playing, recording, and taking things away."""

from functools import partial

from PyQt6.QtWidgets import QApplication, QMenu, QWidget

from ....app.errors import LowcutError
from ....app.export.filter_code import write_code, write_for_any_rate
from ....app.export.languages import LANGUAGES, SOUND_SYSTEMS
from ....app.state.declarations import LOOP, PLAY, SOURCE, filter_of
from ....app.state.quantities import format_hz, format_time
from ....app.state.store import held_in_range
from ..charts.chart import Chart
from ..charts.pictures import picture_bytes
from ..charts.side_panel import SidePanel
from ..dialogs.circuit_actions import export_curve
from ..dialogs.file_prompts import export
from ..dialogs.saving import Saving
from ..dialogs.sound_file_actions import Recording, open_file
from ..state.context import Context
from ..widgets.menu_entries import add_action, add_check, add_switch, submenu

SKIP_S = 5


def fill_file_menu(
    menu: QMenu, window: QWidget, context: Context, recording: Recording, saving: Saving, plot: Chart, panel: SidePanel
) -> None:
    def skip(by_s: float) -> None:
        player = context.engine.player
        player.seek(position_s := player.position_s + by_s)
        is_file = context.store[SOURCE].kind == "file"
        context.reader.say(
            format_time(min(max(position_s, 0), player.duration_s or position_s)) if is_file else "No file"
        )

    add_action(menu, "Open a sound file…", context.guarded(lambda: open_file(window, context)), "Ctrl+O")
    playing = submenu(menu, "Playing")
    add_switch(playing, context, PLAY, "K")
    add_switch(playing, context, LOOP)
    add_action(playing, f"Back {SKIP_S} seconds", lambda: skip(-SKIP_S), "J")
    add_action(playing, f"On {SKIP_S} seconds", lambda: skip(SKIP_S), "Shift+J")
    add_action(menu, "Save the filtered file…", context.guarded(saving.save_open_file), "Ctrl+E")
    add_action(menu, "Filter several files…", context.guarded(saving.save_several))
    stop = add_action(menu, "Cancel saving", context.engine.saver.cancel)
    menu.aboutToShow.connect(lambda: stop.setVisible(context.engine.saver.progress is not None))
    menu.addSeparator()
    add_check(menu, "Record", lambda: context.engine.recorder.is_on, context.guarded(recording.toggle), "R")
    add_check(menu, "Record the dry sound too", lambda: recording.with_dry, recording.toggle_dry)
    add_check(menu, "Record in mono", lambda: recording.is_mono, lambda: recording.set_mono(not recording.is_mono))
    add_action(menu, "Choose where to record…", context.guarded(recording.choose_path))
    for text, act in (
        ("Play the last take", recording.play_last),
        ("Show the last take's folder", recording.show_folder),
    ):
        action = add_action(menu, text, context.guarded(act))
        menu.aboutToShow.connect(lambda action=action: action.setEnabled(bool(recording.finished_takes)))
    menu.addSeparator()
    _add_exports(menu, window, context, plot, panel)
    menu.addSeparator()
    add_action(menu, "Quit", window.close, "Ctrl+Q")


def _add_exports(menu: QMenu, window: QWidget, context: Context, plot: Chart, panel: SidePanel) -> None:
    def save_picture(widget: QWidget | None, kind: str) -> None:
        context.check_nothing_held_back()
        if not widget:
            raise LowcutError("The panel holds no plot and no equations. Open some from View › Panel.")
        kinds = {".png": "PNG", ".svg": "SVG"}
        export(window, context, "Export the picture", f"lowcut.{kind}", kinds, partial(picture_bytes, context, widget))

    def export_table() -> None:
        from ....app.export.curves_csv import spectrum_csv

        context.check_nothing_held_back()
        table = spectrum_csv(context.engine, context.analysis.analyser)  # as it is now, not after the dialog
        export(window, context, "Export the spectra and curves", "lowcut.csv", {".csv": "CSV"}, lambda _: table)

    def copy_code(language: str) -> None:
        context.check_nothing_held_back()
        file_rate = context.engine.player.file_rate if context.store[SOURCE].kind == "file" else None
        if language in SOUND_SYSTEMS:
            file_rate = None
        values, rate = filter_of(context.store.asked), file_rate or context.store.rate_or_usual
        code, which_rate = None if file_rate else write_for_any_rate(language, values), "any sample rate"
        if not code:
            code = write_code(language, held_in_range(values, rate)[0], rate)
            which_rate = f"the file's {format_hz(rate, 5)}" if file_rate else format_hz(rate, 5)
        if clipboard := QApplication.clipboard():
            clipboard.setText(code)
            context.tell(f"The filter is on the clipboard, for {LANGUAGES[language]} at {which_rate}.")

    exports = submenu(menu, "Export")
    for kind in ("png", "svg"):
        add_action(exports, f"Plot as {kind.upper()}…", context.guarded(lambda k=kind: save_picture(plot, k)))
    for kind in ("png", "svg"):
        add_action(exports, f"Panel as {kind.upper()}…", context.guarded(lambda k=kind: save_picture(panel.picture, k)))
    add_action(exports, "Spectra and curves as CSV…", context.guarded(export_table))
    add_action(exports, "Real circuit's curve as CSV…", context.guarded(lambda: export_curve(window, context)))
    code = submenu(menu, "Copy as code")
    for language, name in LANGUAGES.items():
        add_action(code, name, context.guarded(lambda language=language: copy_code(language)))
