"""Procedures that several parts share."""
