"""Sampling plans and statistics, as pure functions."""
