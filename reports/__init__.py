"""Outputs made from the result store."""
