"""The virtual bench: a circuit solver behind emulated instruments."""
