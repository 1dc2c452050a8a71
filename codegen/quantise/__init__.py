"""The searches that blocks share: for integer coefficients, and for the arithmetic of recursive sections."""
