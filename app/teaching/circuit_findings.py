"""A circuit's measurement, in words."""

from ...dsp.measuring import simulation
from ...dsp.measuring.curve import Curve
from ...dsp.measuring.diagnosis import CircuitResult, WiringProblem
from ...dsp.measuring.fit import Fit
from ...dsp.theory.circuit import Circuit, parts_for_load
from ..errors import LowcutError
from ..state.quantities import format_hz, format_number, format_part, format_percent
from ..state.view import Parts

USUAL_LOAD_OHM = 10_000.0
SMALL_PULL = 0.05  # of the cutoff, by the load
WIRING = (
    "Wire the output to input 1 and to C. Wire C's other leg to input 2 and to R, and R to ground. "
    "Take off headphones, and turn direct monitoring off."
)
SIMULATED = (
    f"Simulated, not measured: R is off by {format_percent(simulation.RESISTANCE_ERROR)} and C by "
    f"{format_percent(simulation.CAPACITANCE_ERROR)}, and the card's input is {format_part(simulation.LOAD_OHM, 'Ω')}."
)
_CLIPS = "Input {} clips. Turn its gain or lowcut's volume down, and the card's direct monitoring off."
PROBLEM_TEXTS = {
    WiringProblem.TOO_SHORT: "The sound is too short. Record 5 seconds or more.",
    WiringProblem.MONO: (
        "The sound is mono, as a headset socket's is. Measuring takes both channels of a stereo line input."
    ),
    WiringProblem.NO_SIGNAL: (
        "Neither input hears the signal. Check the wires, the chosen devices and the system's volume."
    ),
    WiringProblem.FIRST_DEAD: "Input 1 is dead. Wire it straight to the output, before the circuit.",
    WiringProblem.SECOND_DEAD: "Input 2 is dead. Wire it to where C and R meet, and check that this is not on ground.",
    WiringProblem.FIRST_CLIPS: _CLIPS.format(1),
    WiringProblem.SECOND_CLIPS: _CLIPS.format(2),
    WiringProblem.SAME_SAMPLES: (
        "Both inputs carry the very same samples, so there is no cutoff. That is a mono socket, such as a headset's, "
        "or a plain digital wire. Use a stereo line input."
    ),
    WiringProblem.NOISY: (
        "There is too much noise. Check the ground, use a louder, wide signal, and turn automatic gain off."
    ),
    WiringProblem.NO_SILENCE: (
        "Some frequencies sound only at the very start or end. Record a second of silence before and after the sweep."
    ),
    WiringProblem.WIRE: "The response is flat, as a plain wire's is, and so has no cutoff.",
    WiringProblem.SWAPPED: "The inputs are swapped. Input 1 goes before the circuit, and input 2 after it.",
    WiringProblem.LOW_PASS: "This is a low-pass, and no high-pass. Let R and C change places.",
    WiringProblem.OUT_OF_RANGE: "The cutoff is beyond what this card can measure. Choose parts for 30 Hz to 10 kHz.",
    WiringProblem.NO_HIGH_PASS: "The response is no high-pass. Check the circuit, and calibrate with plain wires.",
}


def expected_cutoff_hz(parts: Parts) -> float:
    circuit = Circuit(parts.resistance_ohm, parts.capacitance_farad)
    return (circuit.loaded_by(parts.load_ohm) if parts.load_ohm else circuit).cutoff_hz


def describe(result: CircuitResult) -> str:
    if not (fit := result.fit):
        return PROBLEM_TEXTS[result.problem] if result.problem else ""
    passband = format_number(fit.gain_db, "+.2f")
    return f"−3 dB at {format_hz(fit.cutoff_hz)}, order {fit.order}, passband {passband} dB.{phase_warning(fit)}"


def phase_warning(fit: Fit) -> str:
    """Empty, or sentences to append."""
    lag = f"{abs(fit.lag_frames)} sample{'s' * (abs(fit.lag_frames) > 1)} {'late' if fit.lag_frames > 0 else 'early'}"
    faults = " and ".join(["inverted"] * fit.is_inverted + [lag] * bool(fit.lag_frames))
    return faults and f" Input 2 is {faults}, so the phase is wrong, though the gain holds. Calibrate with plain wires."


def compare(parts: Parts, fit: Fit | None) -> str:
    """What the parts should give, how far the circuit is from that, and better parts where the card loads these."""
    bare_hz, expected_hz = expected_cutoff_hz(parts._replace(load_ohm=None)), expected_cutoff_hz(parts)
    text = f"R and C give {format_hz(bare_hz)}"
    text += f", or {format_hz(expected_hz)} into this input." if parts.load_ohm else "."
    if fit:
        text += f" The circuit is {format_number(100 * (fit.cutoff_hz / expected_hz - 1), '+.1f')} % from that."
    load_ohm = parts.load_ohm or USUAL_LOAD_OHM
    better = parts_for_load(bare_hz, load_ohm)
    pull, better_pull = parts.resistance_ohm / load_ohm, better.resistance_ohm / load_ohm
    if pull > max(SMALL_PULL, 2 * better_pull):
        resistor, capacitor = format_part(better.resistance_ohm, "Ω"), format_part(better.capacitance_farad, "F")
        load = format_part(load_ohm, "Ω")
        text += f" An input of {load} raises" if parts.load_ohm else f" If the input is {load}, it raises"
        text += f" the cutoff by {100 * pull:.0f} %."
        text += f" Better parts are {resistor} and {capacitor}, which it moves by {100 * better_pull:.1f} %."
    return text


def require_wires(result: CircuitResult | None) -> Curve:
    if result and result.problem is WiringProblem.WIRE:
        return result.curve
    if result and result.problem is WiringProblem.SAME_SAMPLES:
        raise LowcutError(f"There is nothing to calibrate. {PROBLEM_TEXTS[result.problem]}")
    raise LowcutError("A calibration needs plain wires. Wire the output straight to both inputs, start, and wait 5 s.")
