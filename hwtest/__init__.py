"""Measure a chip's datasheet table on a bench with pytest."""
