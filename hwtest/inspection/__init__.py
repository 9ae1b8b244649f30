"""Incoming inspection: from a delivered lot to a decision."""
