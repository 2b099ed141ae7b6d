"""The `lowcut handout` command, which saves a lesson as a PDF."""

from pathlib import Path
from typing import Any

import click

from ...app.state.quantities import read_frequency_hz
from ...app.system.atomic_files import check_free, write_atomically
from ...dsp.theory.constants import SAMPLE_RATE_RANGE_HZ
from .options import FORCE_OPTION, LESSON, NEW_FILE, number
from .start_failures import explaining_missing_qt


@click.command()
@click.argument("lesson", type=LESSON)
@click.argument("output", type=NEW_FILE, metavar="OUT.pdf")
@click.option(
    "--answers", is_flag=True, help="Include the answers to the questions, and the pictures that would reveal them."
)
@click.option("--worksheet", is_flag=True, help="Print only the questions, with room to work, as homework.")
@click.option(
    "--rate",
    type=number("HZ", read_frequency_hz, *SAMPLE_RATE_RANGE_HZ, "Hz"),
    default="48000",
    help="The sample rate for the steps that do not set their own. The default is 48 kHz.",
)
@FORCE_OPTION
def handout(lesson: Any, output: Path, answers: bool, worksheet: bool, rate: float, force: bool) -> None:
    """Save a lesson as a PDF, with its pictures and questions.

    LESSON is its number in the Lessons menu, or a file. This needs no screen and no sound card.
    """
    if output.suffix.lower() != ".pdf":  # Otherwise a typing mistake could overwrite the lesson file itself.
        raise click.UsageError(f"The handout's name must end in .pdf; got “{output}”.")
    if not force:
        check_free(output)
    with explaining_missing_qt():
        from ..window.handouts.document import Sheet, handout_pdf
        from ..window.qt_start import start_qt
    application = start_qt(needs_screen=False)
    write_atomically(output, handout_pdf(application, Sheet(lesson, rate, answers, worksheet)), may_replace=force)
