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
SMALL_RISE = 0.05  # a load that raises the cutoff by less than this fraction needs no advice
WIRING = (
    "Wire the sound card's output to input 1 and to capacitor C. Wire C's other leg to input 2 and to resistor R. "
    "Wire R's other leg to ground. Take off your headphones, and turn off the card's direct monitoring."
)
SIMULATED = (
    f"Simulated, not measured: R differs from its marked value by {format_percent(simulation.RESISTANCE_ERROR)}, "
    f"and C by {format_percent(simulation.CAPACITANCE_ERROR)}. "
    f"The sound card's input resistance is {format_part(simulation.LOAD_OHM, 'Ω')}."
)
_CLIPS = (
    "Input {} is too loud, and clips. Lower its gain or lowcut's volume, and turn off any “direct monitoring” switch "
    "on the sound card."
)
PROBLEM_TEXTS = {
    WiringProblem.TOO_SHORT: "The recording is too short to measure the circuit. Record 5 seconds or more.",
    WiringProblem.MONO: (
        "The sound is mono, as a headset socket would record it. "
        "Measuring a circuit needs two channels, so use a stereo line input."
    ),
    WiringProblem.NO_SIGNAL: (
        "Neither input of the sound card receives the test signal. "
        "Check the wires, the chosen devices and the system's volume."
    ),
    WiringProblem.FIRST_DEAD: "Input 1 has no signal. Wire it directly to the sound card's output.",
    WiringProblem.SECOND_DEAD: (
        "Input 2 has no signal. "
        "Wire it to the point between the capacitor and the resistor, and check that this point does not touch ground."
    ),
    WiringProblem.FIRST_CLIPS: _CLIPS.format(1),
    WiringProblem.SECOND_CLIPS: _CLIPS.format(2),
    WiringProblem.SAME_SAMPLES: (
        "Both inputs recorded exactly the same sound, so no cutoff can be measured. "
        "Use a stereo line input, not a headset socket or a virtual device."
    ),
    WiringProblem.NOISY: (
        "There is too much noise to measure the circuit. "
        "Check the ground wire, play louder pink or white noise, and turn off the input's automatic gain control."
    ),
    WiringProblem.NO_SILENCE: (
        "The test sweep (a gliding tone) is too close to the start or end of the recording. "
        "Record a second of silence before and after the sweep."
    ),
    WiringProblem.WIRE: "The circuit passes all frequencies equally, like a plain wire, so it has no cutoff.",
    WiringProblem.SWAPPED: (
        "The sound card's inputs are swapped. Wire input 1 to the circuit's input, and input 2 to the circuit's output."
    ),
    WiringProblem.LOW_PASS: "This circuit is a low-pass, not a high-pass. Swap the resistor and the capacitor.",
    WiringProblem.OUT_OF_RANGE: (
        "The circuit's cutoff is too low or too high for the sound card to measure. "
        "Choose a resistor and a capacitor that give a cutoff from 30 Hz to 10 kHz."
    ),
    WiringProblem.NO_HIGH_PASS: (
        "The measured response does not look like a high-pass filter. "
        "Check the wiring, and calibrate the sound card with plain wires in place of the circuit."
    ),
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
    """Return a warning if the circuit's output was recorded inverted or shifted in time, or else "".

    The warning starts with a space, so that it can be appended to another sentence.
    """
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
    rise, better_rise = parts.resistance_ohm / load_ohm, better.resistance_ohm / load_ohm
    if rise > max(SMALL_RISE, 2 * better_rise):
        resistor, capacitor = format_part(better.resistance_ohm, "Ω"), format_part(better.capacitance_farad, "F")
        load = format_part(load_ohm, "Ω")
        text += f" An input of {load} raises" if parts.load_ohm else f" If the input is {load}, it raises"
        text += f" the cutoff by {100 * rise:.0f} %."
        text += f" With {resistor} and {capacitor}, the rise is only {100 * better_rise:.1f} %."
    return text


def require_wires(result: CircuitResult | None) -> Curve:
    """Return the measured curve, for use as the sound card's calibration.

    Raises LowcutError unless the curve is flat, as it is when wires are connected in place of the circuit.
    """
    if result and result.problem is WiringProblem.WIRE:
        return result.curve
    if result and result.problem is WiringProblem.SAME_SAMPLES:
        raise LowcutError(f"There is nothing to calibrate. {PROBLEM_TEXTS[result.problem]}")
    raise LowcutError(
        "Calibrating the sound card needs plain wires in place of the circuit. "
        "Wire the card's output directly to both inputs, and measure for 5 seconds."
    )
