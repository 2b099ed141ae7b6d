"""Filter theory: coefficients, responses, approximations and the analog circuit."""
