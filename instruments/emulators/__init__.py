"""Emulated instruments. They share no code with the drivers."""
