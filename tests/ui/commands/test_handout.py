"""Tests of `lowcut handout`. The PDFs are made with no screen and no sound card, and are read back with PDFium."""

from pathlib import Path

import pypdfium2
import pytest

from support.command import ROOT, lowcut, lowcut_here, read_report

pytestmark = pytest.mark.slow


def words_of(*arguments):
    """Make a handout, and return its text with all white space removed."""
    result = lowcut("handout", *arguments)
    assert (result.returncode, result.stderr) == (0, "")
    return "".join(
        "".join(page.get_textpage().get_text_range() for page in pypdfium2.PdfDocument(arguments[1])).split()
    )


def test_answers_are_printed_only_on_request():
    asking, answering = words_of("5", "a.pdf", "--rate", "44.1k"), words_of("5", "b.pdf", "--answers")
    for words in (asking, answering):
        assert "Whatisthecutoffof22k" in words and "Prewarp" in words and "338.6Hz,−3.01dB" in words
    assert "72.34" not in asking and "Theansweris" not in asking and "Samplerate44.1kHz" in asking
    assert "Itis72.34Hz" in answering and "72.34Hz,−3.01dB" in answering and "Theansweris2" in answering


@pytest.mark.parametrize("version", [1, 2])
def test_markup_in_a_lesson_file_is_printed_as_text(version):
    text = (ROOT / f"tests/formats/lesson-{version}.toml").read_text("utf-8")
    Path("mine.toml").write_text(text.replace('title = "', 'title = "<b>&amp; '), "utf-8")
    assert "<b>&amp;Every" in words_of("mine.toml", "a.pdf", "--answers")


@pytest.mark.parametrize(("arguments", "words"), [(["12", "a.pdf"], "8 Slope and time"), (["1", "a.toml"], ".pdf")])
def test_a_usage_error_suggests_a_remedy_and_writes_nothing(arguments, words):
    result = lowcut("handout", *arguments)
    assert result.returncode == 2 and words in result.stderr and not list(Path().glob("a.*"))


def test_the_lesson_flag_starts_the_window_in_a_lesson():
    assert lowcut("--lesson", 2, "--screenshot", "a.png", "--duration", 0.3, "--report", "report.json").returncode == 0
    assert (read_report()["source"], read_report()["cutoff_hz"]) == ("sine:1000", 20)


def test_a_file_is_replaced_only_with_force():
    Path("a.pdf").write_text("precious")
    assert "--force" in lowcut_here("handout", 1, "a.pdf").stderr and Path("a.pdf").read_text() == "precious"
    assert words_of("1", "a.pdf", "--force")
