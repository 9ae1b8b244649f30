"""MAP3525B: two-channel quasi-resonant buck controller."""
