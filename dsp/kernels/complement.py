"""Computes what a Butterworth high-pass removes, using the low-pass with the same poles. [audio thread]

The power gains of the two filters add up to 1. Subtracting the output from the input would not work above first order,
where the difference comes mostly from the phase shift. The low-pass uses the same state records as a high-pass.
"""

import math

from numpy.typing import NDArray

from .blocks import begin_crossfade, tune
from .compiling import compiled
from .glide import advance, is_settled, jump_to_target
from .kernel import flush_section, highpass_step, section_step
from .state import Record


@compiled
def reset_complement(complement: Record) -> None:
    """Reset the complementary low-pass, so that it next starts from silence with the present settings.

    Call this while Removed is off.
    """
    jump_to_target(complement.alpha)
    jump_to_target(complement.rc_share)
    jump_to_target(complement.blend)
    complement.banks[complement.bank].order = 0


@compiled
def tune_complement(complement: Record, memories: NDArray) -> None:
    """Advance the complementary low-pass's glides by one frame, and update its coefficients.

    `last_input` stays 0, so a new order starts from silence, as a low-pass should.
    """
    if complement.order != complement.banks[complement.bank].order and is_settled(complement.blend):
        begin_crossfade(complement, memories)
    alpha, rc_share = advance(complement.alpha), advance(complement.rc_share)
    tune(complement.banks[complement.bank], alpha, rc_share)
    if advance(complement.blend) < 1:
        tune(complement.banks[1 - complement.bank], alpha, rc_share)


@compiled
def _bank_step(bank: Record, memory: Record, x: float) -> float:
    if bank.order % 2:
        x -= highpass_step(memory, x, bank.b0, bank.alpha)
    for index in range(bank.order // 2):
        section = memory.sections[index]
        flush_section(section)
        low_before = section.low
        section_step(section, x, bank.g, bank.sections[index])
        x = (low_before + section.low) / 2  # a trapezoidal integrator outputs the mean of its old and new state
    return x


@compiled
def complement_step(complement: Record, memory: Record, x: float) -> float:
    """Filter one sample through the complementary low-pass."""
    new, old, blend = complement.bank, 1 - complement.bank, complement.blend.value
    y = _bank_step(complement.banks[new], memory.banks[new], x)
    return y if blend == 1 else blend * y + (1 - blend) * _bank_step(complement.banks[old], memory.banks[old], x)


@compiled
def high_cut_complement_gain(k: float) -> float:
    """Return the gain that scales the high cut's input minus its output to exactly the power that it removes."""
    return 1 / math.sqrt(1 - k) if k < 1 else 0.0
