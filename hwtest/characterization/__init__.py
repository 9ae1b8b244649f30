"""Characterization: sweeps over parts and conditions, and what is learnt from them."""
