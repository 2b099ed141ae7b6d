"""Computes zooming and panning for the main plot. A new zoom is always clamped to the limits of the axes."""

import math
from dataclasses import replace

from ....app.state.view import Zoom
from ....dsp.analysis.spectrum import slowness
from .axes import FrequencyAxis

Span = tuple[float, float]

# Gain and level always share one scale, so no curve can be read on the wrong axis.
USUAL_LEVELS_DB, MAGNIFIED_LEVELS_DB, WIDEST_LEVELS_DB = (-90.0, 6.0), (-28.0, 2.0), (-120.0, 12.0)
NARROWEST_DB = 6.0
# The ratio limits a log axis, and the width in Hz limits a linear one.
NARROWEST_RATIO, NARROWEST_HZ = 2 ** (1 / 3), 20.0
REVEALED_MARGIN = 0.08


def levels_db(zoom: Zoom) -> Span:
    """Return the bottom and top of the visible level range."""
    return zoom.levels_db or USUAL_LEVELS_DB


def _moved(span: Span, factor: float, about: float, shift: float, narrowest: float, limits: Span) -> Span:
    """Return the range `span`, zoomed in by `factor`, panned by `shift`, and clamped to `limits`.

    `about` and `shift` are fractions of the range's width. The point at `about` does not move on screen during a zoom.
    """
    width = span[1] - span[0]
    new_width = min(max(width / factor, min(narrowest, width)), limits[1] - limits[0])
    low = min(max(span[0] + about * (width - new_width) + shift * width, limits[0]), limits[1] - new_width)
    return low, low + new_width


def with_frequencies(zoom: Zoom, axis: FrequencyAxis, factor: float = 1, about: float = 0.5, shift: float = 0) -> Zoom:
    """Return `zoom` with its frequency range zoomed by `factor` around `about`, and panned by `shift`."""
    whole = replace(axis, zoom_hz=None)
    low_hz, high_hz = whole.range_hz
    narrowest_hz = NARROWEST_HZ / slowness(axis.sample_rate)
    narrowest = math.log(NARROWEST_RATIO, high_hz / low_hz) if axis.mode == "log" else narrowest_hz / high_hz
    left, right = whole.position(axis.range_hz).tolist()
    left, right = _moved((left, right), factor, about, shift, narrowest, (0, 1))
    low_hz, high_hz = whole.frequencies_hz(left), whole.frequencies_hz(right)
    return zoom._replace(freqs_hz=None if right - left > 1 - 1e-6 else (low_hz, high_hz))


def with_levels(zoom: Zoom, factor: float = 1, about: float = 0.5, shift: float = 0) -> Zoom:
    """Return `zoom` with its range of levels in dB zoomed by `factor` around `about`, and panned by `shift`.

    Zooming out ends at the default range, so the user can always get back to it. Levels outside the default range are
    reached by panning.
    """
    bottom_db, top_db = _moved(levels_db(zoom), factor, about, shift, NARROWEST_DB, WIDEST_LEVELS_DB)
    is_usual = factor != 1 and top_db - bottom_db > USUAL_LEVELS_DB[1] - USUAL_LEVELS_DB[0] - 1e-6
    return zoom._replace(levels_db=None if is_usual or (bottom_db, top_db) == USUAL_LEVELS_DB else (bottom_db, top_db))


def revealing(zoom: Zoom, axis: FrequencyAxis, freq_hz: float) -> Zoom:
    """Return `zoom`, panned if necessary so that `freq_hz` is visible."""
    position = axis.position_of(freq_hz)
    if 0 <= position <= 1:
        return zoom
    return with_frequencies(zoom, axis, shift=position - (REVEALED_MARGIN if position < 0 else 1 - REVEALED_MARGIN))
