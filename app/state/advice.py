"""Puts Suggest's findings into words: first any fault of the microphone, then the verdict, and then the figures."""

from ...dsp.tuning.level import GainVerdict
from ...dsp.tuning.suggestion import Suggestion
from .quantities import format_hz, format_slope, note_name

LOWEST_VOICE_HZ = 60
USELESS_FALL_DB, MOSTLY_REMOVED_DB = 2, 6  # A fall of 6 dB removes three quarters of the power.
GAIN_STEP_DB = 5
NO_PITCH_ADVICE = "Try again with a few seconds of one voice or instrument."


def level_advice(level: GainVerdict | None, microphone: str = "Your microphone") -> str:
    """Return what is wrong with a microphone's gain, with the remedy, or "" if nothing is."""
    if not level or level.verdict == "good":
        return ""
    if level.verdict == "clipping":
        return f"{microphone} clips. Lower its gain."
    gain_db = GAIN_STEP_DB * round(level.missing_gain_db / GAIN_STEP_DB)
    return f"{microphone} is very quiet. Raise its gain by about {gain_db} dB."


def microphone_advice(found: Suggestion, microphone: str = "Your microphone") -> str:
    """Return the advice on the gain for an analysed sound. A quiet sound without a pitch may be only an empty room."""
    is_certain = found.cutoff_hz or (found.level and found.level.verdict == "clipping")
    return level_advice(found.level, microphone) if is_certain else ""


def describe_setting(cutoff_hz: float, order: int) -> str:
    """Return a cutoff and a slope for use in a sentence, such as "80 Hz at 12 dB an octave"."""
    return f"{format_hz(cutoff_hz)} at {format_slope(order)}"


def why_undecided(found: Suggestion) -> str:
    """Return the reason why no cutoff was suggested, as part of a sentence."""
    if found.may_hide_a_note:
        return "low-frequency noise (rumble) could hide the lowest bass note"
    return "no clear pitch was heard"


def explain(found: Suggestion) -> str:
    """Return a suggestion as text for the user."""
    if found.cutoff_hz and found.order and found.lowest_pitch_hz:
        voice = "voice" if found.lowest_pitch_hz > LOWEST_VOICE_HZ else "sound"
        setting = f"Try {describe_setting(found.cutoff_hz, found.order)}."
        sentences = [_verdict(found, voice), setting, *_figures(found, found.lowest_pitch_hz, voice)]
    else:
        sentences = [
            f"Cannot tell which cutoff is best: {why_undecided(found)}.",
            f"There is mains hum at {found.hum_hz} Hz." if found.hum_hz else "",
            "" if found.may_hide_a_note else NO_PITCH_ADVICE,
        ]
    return " ".join(filter(None, [microphone_advice(found), *sentences]))


def _verdict(found: Suggestion, voice: str) -> str:
    """Return the sentences that say how much of the noise a filter can remove. `voice` is the noun for the sound."""
    if found.noise_fall_db is None:
        return "There is hardly any rumble to remove, so a gentle filter is enough."
    noise = " and ".join(name for name, is_there in (("rumble", found.rumble_hz), ("hum", found.hum_hz)) if is_there)
    if found.is_cured:
        return f"A filter can remove {'most of ' * found.is_hum_in_voice}the {noise} and leave your {voice} intact."
    if found.noise_fall_db < USELESS_FALL_DB:
        return f"No high-pass can remove the {'hum' if found.hum_hz else 'rumble'} without harming your {voice}."
    amount = "most" if found.noise_fall_db >= MOSTLY_REMOVED_DB else "some"
    return f"A filter can remove {amount} of the {noise}. No high-pass can do more and leave your {voice} intact."


def _figures(found: Suggestion, pitch_hz: float, voice: str) -> list[str]:
    """Return the sentences that give the effect on the noise, the lowest pitch and the hum in dB."""
    sentences = []
    if found.noise_fall_db is not None and found.noise_fall_db >= USELESS_FALL_DB:
        sentences.append(f"The noise falls by {found.noise_fall_db:.0f} dB.")
    pitch = f"{format_hz(pitch_hz, 3)} ({note_name(pitch_hz).split()[0]})"
    sentences.append(f"The lowest pitch, {pitch}, loses only {found.loss_db(pitch_hz):.1f} dB.")
    if found.is_hum_in_voice:
        sentences.append(
            f"The {found.hum_hz} Hz hum shares frequencies with the {voice}, so a high-pass filter will not cure it."
        )
    elif found.hum_hz:
        sentences.append(f"The {found.hum_hz} Hz hum drops by {found.loss_db(found.hum_hz):.0f} dB.")
    return sentences
