"""The `lowcut` command."""

import gc
import io
import os
import sys
from pathlib import Path
from typing import Any

import click

from ..app.errors import InvalidValue, LowcutError
from ..app.system.log import start_logging
from ..app.system.workers import report_failure
from .commands.design import design
from .commands.handout import handout
from .commands.live import live
from .commands.machine import devices, doctor, shortcut
from .commands.measure import measure
from .commands.options import LESSON, NEW_FILE, completions
from .commands.render import render
from .commands.session_flags import session_from, session_options
from .commands.start_failures import explaining_missing_qt, is_stderr_hidden, show_failure
from .commands.suggest import suggest
from .session.wrapping import printable

SCREENSHOT_AFTER_S = 2.0


class Commands(click.Group):
    """A Click group that accepts the name of a file in place of a subcommand, and opens that file in the window."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        _, rest, _ = self.make_parser(ctx).parse_args(list(args))
        if rest and rest[0] not in self.commands and os.path.lexists(rest[0]):
            before = [word for word in args[: -len(rest)] if word != "--"]
            after = rest[1:]
            if self.make_parser(ctx).parse_args(list(after))[1] and not ctx.resilient_parsing:
                ctx.fail("The window opens only one file. To save a filtered copy, use “lowcut render IN OUT”.")
            args = [*before, _flag_for(Path(rest[0])), *after]
        elif rest and rest[0] not in self.commands and Path(rest[0]).suffix and not ctx.resilient_parsing:
            ctx.fail(f"There is no file “{rest[0]}”. Check its name and its folder.")
        return super().parse_args(ctx, args)

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list[Any]:
        return super().shell_complete(ctx, incomplete) or completions([], incomplete, are_files=True)


def _flag_for(path: Path) -> str:
    """Return the flag that opens this file: --source, --lesson or --preset, depending on its kind."""
    if path.suffix.lower() not in (".toml", ".txt"):
        return f"--source={path.absolute()}"
    from ..app.teaching.lesson_files import is_lesson

    return f"--{'lesson' if is_lesson(path) else 'preset'}={path.absolute()}"


@click.group(
    cls=Commands,
    invoke_without_command=True,
    subcommand_metavar="[FILE | COMMAND]",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@session_options
@click.option("--lesson", type=LESSON, help="Start in a lesson: its number in the Lessons menu, or a file.")
@click.option(
    "--screenshot", type=NEW_FILE, metavar="FILE.png", help="Save a picture of the window and quit. Needs no screen."
)
@click.version_option(package_name="lowcut", message="lowcut %(version)s")
@click.pass_context
def lowcut(context: click.Context, screenshot: Path | None, **flags: Any) -> None:
    """Hear and see a high-pass filter whose −3 dB point is exact. With no command, open the window.

    FILE is a sound file, a preset or a lesson to open in the window.
    """
    if context.invoked_subcommand:
        if screenshot or any(value is not None for value in flags.values()):
            raise click.UsageError(f"Put the flags after the command: lowcut {context.invoked_subcommand} --…")
        return
    if screenshot and flags["duration"] is None:
        flags["duration"] = SCREENSHOT_AFTER_S
    with session_from(flags) as session:  # Start the session first, so that the sound starts while Qt loads.
        session.may_save_settings = screenshot is None  # A screenshot must not change the user's settings.
        gc.disable()  # Garbage collection would slow the imports. The window turns it on again.
        with explaining_missing_qt():
            from .window.launch import run_window
        run_window(session, screenshot, flags["lesson"])


for command in (live, render, suggest, measure, design, handout, devices, doctor, shortcut):
    lowcut.add_command(command)


def main(*arguments: str) -> None:
    """Run the `lowcut` command, report any error, and exit. If no arguments are passed, use `sys.argv`."""
    # lowcut multiplies no matrices, and idle BLAS threads waste CPU time by spinning.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ["PYQTGRAPH_QT_LIB"] = "PyQt6"
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Prefer UTF-8. For a file or a pipe, Windows uses a legacy code page, which has no α.
            is_ours_to_choose = not stream.isatty() and not os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding="utf-8" if is_ours_to_choose else None, errors="replace")
    start_logging()
    # Show errors in a message box only if a menu or a file manager started lowcut. Those pass at most a file name. A
    # script passes other arguments, and must never wait for a box to be closed.
    needs_box = not arguments and all(map(os.path.isfile, sys.argv[1:])) and is_stderr_hidden()
    try:
        sys.exit(lowcut(list(arguments) or None, prog_name="lowcut", standalone_mode=False))
    except click.Abort:
        sys.exit("Aborted!")
    except click.ClickException as error:
        shown = io.StringIO()
        error.show(shown)
        problem, printed, status = error.message, shown.getvalue().rstrip(), error.exit_code
    except Exception as error:
        problem = str(error) if isinstance(error, LowcutError) else report_failure("this command", error)
        printed = f"lowcut: {problem}"
        status = 2 if isinstance(error, InvalidValue) else 1
    click.echo(printable(printed), err=True)  # Click itself would print an argument's control codes unescaped.
    if needs_box:
        show_failure(problem)
    sys.exit(status)
