"""Computes the sound that a Butterworth high-pass removes. [audio thread]

That sound is the output of the complementary low-pass, which has the same poles as the high-pass. The power gains of
the two filters add up to 1. Subtracting the high-pass's output from its input would work only at first order. At higher
orders, that difference comes mostly from the phase shift, not from removed sound.

The low-pass keeps its state in the same types of record as a high-pass.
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
    """Reset the low-pass that computes what the high-pass removes, so that it next starts from silence.

    The low-pass also jumps to its latest settings. Call this while its output is not being played, which is while the
    “Hear what is removed” switch is off.
    """
    jump_to_target(complement.alpha)
    jump_to_target(complement.rc_share)
    jump_to_target(complement.blend)
    complement.banks[complement.bank].order = 0


@compiled
def tune_complement(complement: Record, memories: NDArray) -> None:
    """Update the coefficients of the low-pass that computes what the high-pass removes. Call this once per frame.

    The coefficients move gradually to their targets, and a change of order starts a crossfade. `begin_crossfade` takes
    the new order's state from the field `last_input` of `memories`. This low-pass never writes that field, so it stays
    0, and the new order starts from silence, as a low-pass should.
    """
    if complement.order != complement.banks[complement.bank].order and is_settled(complement.blend):
        begin_crossfade(complement, memories)
    alpha, rc_share = advance(complement.alpha), advance(complement.rc_share)
    tune(complement.banks[complement.bank], alpha, rc_share)
    if advance(complement.blend) < 1:
        tune(complement.banks[1 - complement.bank], alpha, rc_share)


@compiled
def _bank_step(bank: Record, memory: Record, x: float) -> float:
    """Filter one sample through the low-pass that has the same poles as the high-pass in `bank`."""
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
    """Filter one sample through the low-pass that computes what the high-pass removes."""
    new, old, blend = complement.bank, 1 - complement.bank, complement.blend.value
    y = _bank_step(complement.banks[new], memory.banks[new], x)
    return y if blend == 1 else blend * y + (1 - blend) * _bank_step(complement.banks[old], memory.banks[old], x)


@compiled
def high_cut_complement_gain(k: float) -> float:
    """Return the gain that is needed to play what a one-pole low-pass with the coefficient `k` removes.

    The low-pass's input minus its output has less power than the low-pass removes. Multiplying that difference by this
    gain makes the two powers equal.
    """
    return 1 / math.sqrt(1 - k) if k < 1 else 0.0
