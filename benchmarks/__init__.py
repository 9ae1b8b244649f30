"""Campaigns and timings that are too long for the test suite."""
