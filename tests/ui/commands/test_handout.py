"""Tests of `lowcut handout`. The PDFs are made with no screen and no sound card, and are read back with PDFium."""

import contextlib
import time
from pathlib import Path

import psutil
import pypdfium2
import pytest

from support.command import ROOT, lowcut, lowcut_here, read_report, running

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
        assert "WhatisthecutoffforR=22k" in words and "Prewarp" in words and "338.6Hz,−3.01dB" in words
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
    assert "--force" in lowcut_here("handout", 9, "a.pdf").stderr and Path("a.pdf").read_text() == "precious"
    assert words_of("9", "a.pdf", "--force")


def test_a_worksheet_has_the_givens_and_no_answers_or_keys():
    words = words_of("3", "a.pdf", "--worksheet")
    assert "Name:" in words and words.count("Question.") == 2 and "Tolerance:±0.005." in words
    assert "Given:samplerate48kHz,cutoff6kHz,order1" in words and "0.414" not in words and "toolow" not in words
    assert "no question" in lowcut_here("handout", 9, "b.pdf", "--worksheet").stderr


def test_the_key_to_a_worksheet_has_no_line_for_a_name():
    words = words_of("6", "a.pdf", "--worksheet", "--answers")
    assert "Onesolution" in words and "Name:" not in words


def test_a_step_prints_at_its_own_rate_and_long_words_wrap():
    text = (ROOT / "tests/formats/lesson-3.toml").read_text("utf-8")
    Path("mine.toml").write_text(text.replace("An ECG", "W" * 300 + "end"), "utf-8")
    words = words_of("mine.toml", "a.pdf").replace("\u200b", "")
    assert "Given:samplerate8kHz,α=0.5," in words and "samplerate250Hz,cutoff31.25Hz" in words and "{0.7500," in words
    for page in pypdfium2.PdfDocument("a.pdf"):
        letters = page.get_textpage()
        assert max(letters.get_charbox(n)[2] for n in range(letters.count_chars())) < page.get_width() - 30


def test_a_question_beyond_the_rate_is_an_error_that_names_the_step():
    result = lowcut_here("handout", 2, "a.pdf", "--rate", 1500)
    assert result.returncode == 1 and "step 2" in result.stderr and not Path("a.pdf").exists()


def test_memory_does_not_grow_with_the_steps():
    Path("long.toml").write_text(
        'version = 3\ntitle = "T"\n' + '[[step]]\ntext = "A"\nsource = "mic"\npanel = "poles"\n' * 12
    )
    with running("handout", "long.toml", "a.pdf") as process:
        sizes = []
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                sizes.append(psutil.Process(process.pid).memory_info().rss)
            time.sleep(0.05)
    assert process.returncode == 0 and max(sizes) < 400e6
