"""A designed filter, as the arguments of another program. Each is right at one sample rate only."""

from ...dsp.theory.design import Coefficients


def sox_effects(coefficients: Coefficients) -> str:
    return " ".join("biquad " + " ".join(map(repr, row)) for row in coefficients.sections) + "\n"


def ffmpeg_graph(coefficients: Coefficients) -> str:
    def biquad(row: list[float]) -> str:
        return ":".join(
            f"{name}={value!r}" for name, value in zip(("b0", "b1", "b2", "a0", "a1", "a2"), row, strict=True)
        )

    return ",".join(f"biquad={biquad(row)}:precision=f64" for row in coefficients.sections) + "\n"


PROGRAM_WRITERS = {"sox": sox_effects, "ffmpeg": ffmpeg_graph}
