"""Describes the result of a circuit measurement in words."""

from ...dsp.measuring import simulation
from ...dsp.measuring.curve import Curve
from ...dsp.measuring.diagnosis import CircuitResult, WiringProblem
from ...dsp.measuring.fit import Fit
from ...dsp.theory.circuit import Circuit, parts_for_load
from ..errors import LowcutError
from ..state.quantities import format_hz, format_number, format_part, format_percent
from ..state.view import Parts

USUAL_LOAD_OHM = 10_000.0
SMALL_PULL = 0.05  # a load that raises the cutoff by less than this fraction needs no advice
WIRING = (
    "Wire the output to input 1 and to C. Wire C's other leg to input 2 and to R, and R to ground. "
    "Take off your headphones, and turn direct monitoring off."
)
SIMULATED = (
    f"Simulated, not measured: R is off by {format_percent(simulation.RESISTANCE_ERROR)} and C by "
    f"{format_percent(simulation.CAPACITANCE_ERROR)}, and the card's input is {format_part(simulation.LOAD_OHM, 'Ω')}."
)
_CLIPS = "Input {} clips. Lower its gain or lowcut's volume, and turn off the card's direct monitoring."
PROBLEM_TEXTS = {
    WiringProblem.TOO_SHORT: "The sound is too short. Record 5 seconds or more.",
    WiringProblem.MONO: "The sound is mono, as a headset socket's is. Use both channels of a stereo line input.",
    WiringProblem.NO_SIGNAL: (
        "Neither input receives the signal. Check the wires, the chosen devices and the system's volume."
    ),
    WiringProblem.FIRST_DEAD: "Input 1 has no signal. Wire it directly to the output, before the circuit.",
    WiringProblem.SECOND_DEAD: (
        "Input 2 has no signal. Wire it to the point between C and R, and check that this point is not grounded."
    ),
    WiringProblem.FIRST_CLIPS: _CLIPS.format(1),
    WiringProblem.SECOND_CLIPS: _CLIPS.format(2),
    WiringProblem.SAME_SAMPLES: (
        "Both inputs are identical, as with a mono headset socket or a digital loopback, so there is no cutoff. "
        "Use a stereo line input."
    ),
    WiringProblem.NOISY: (
        "There is too much noise. Check the ground, use a louder broadband signal, and turn automatic gain off."
    ),
    WiringProblem.NO_SILENCE: (
        "The sweep is too close to the start or end of the recording. Record a second of silence before and after it."
    ),
    WiringProblem.WIRE: "The response is flat, like that of a plain wire, so there is no cutoff.",
    WiringProblem.SWAPPED: "The inputs are swapped. Input 1 goes before the circuit, and input 2 after it.",
    WiringProblem.LOW_PASS: "This circuit is a low-pass, not a high-pass. Swap R and C.",
    WiringProblem.OUT_OF_RANGE: "This sound card cannot measure this cutoff. Choose parts for 30 Hz to 10 kHz.",
    WiringProblem.NO_HIGH_PASS: "This is not a high-pass. Check the circuit, and calibrate with plain wires.",
}


def expected_cutoff_hz(parts: Parts) -> float:
    """Return the cutoff calculated from R and C, and from the input's load resistance if that is known."""
    circuit = Circuit(parts.resistance_ohm, parts.capacitance_farad)
    return (circuit.loaded_by(parts.load_ohm) if parts.load_ohm else circuit).cutoff_hz


def describe(result: CircuitResult) -> str:
    """Return the measured cutoff, order and gain in words, or else the wiring problem and its remedy."""
    if not (fit := result.fit):
        return PROBLEM_TEXTS[result.problem] if result.problem else ""
    passband = format_number(fit.gain_db, "+.2f")
    return f"−3 dB at {format_hz(fit.cutoff_hz)}, order {fit.order}, passband {passband} dB.{phase_warning(fit)}"


def phase_warning(fit: Fit) -> str:
    """Return a warning if input 2 is inverted or delayed, or else "". The warning starts with a space."""
    faults = ["inverted"] if fit.is_inverted else []
    if fit.lag_frames:
        unit = "samples" if abs(fit.lag_frames) > 1 else "sample"
        faults.append(f"{abs(fit.lag_frames)} {unit} {'late' if fit.lag_frames > 0 else 'early'}")
    if not faults:
        return ""
    return f" Input 2 is {' and '.join(faults)}, so the gain is right but the phase is not. Calibrate with plain wires."


def compare(parts: Parts, fit: Fit | None) -> str:
    """Describe the cutoff that the parts should give, and how far the measured cutoff is from it.

    If the sound card's input resistance moves the cutoff too much, also suggest better parts.
    """
    bare_hz, expected_hz = expected_cutoff_hz(parts._replace(load_ohm=None)), expected_cutoff_hz(parts)
    text = f"R and C give {format_hz(bare_hz)}"
    text += f", or {format_hz(expected_hz)} into this input." if parts.load_ohm else "."
    if fit:
        text += f" The measurement differs by {format_number(100 * (fit.cutoff_hz / expected_hz - 1), '+.1f')} %."
    load_ohm = parts.load_ohm or USUAL_LOAD_OHM
    better = parts_for_load(bare_hz, load_ohm)
    pull, better_pull = parts.resistance_ohm / load_ohm, better.resistance_ohm / load_ohm
    if pull > max(SMALL_PULL, 2 * better_pull):
        resistor, capacitor = format_part(better.resistance_ohm, "Ω"), format_part(better.capacitance_farad, "F")
        load = format_part(load_ohm, "Ω")
        text += f" An input of {load} raises" if parts.load_ohm else f" If the input is {load}, it raises"
        text += f" the cutoff by {100 * pull:.0f} %."
        text += f" With {resistor} and {capacitor}, the rise is only {100 * better_pull:.1f} %."
    return text


def require_wires(result: CircuitResult | None) -> Curve:
    """Return the measured curve for use as a calibration. Raises LowcutError unless plain wires were measured."""
    if result and result.problem is WiringProblem.WIRE:
        return result.curve
    if result and result.problem is WiringProblem.SAME_SAMPLES:
        raise LowcutError(f"There is nothing to calibrate. {PROBLEM_TEXTS[result.problem]}")
    raise LowcutError("A calibration needs plain wires. Wire the output directly to both inputs, and measure for 5 s.")
