"""Measuring methods that test plans share."""
