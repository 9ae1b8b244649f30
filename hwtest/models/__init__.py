"""Pin-level chip models, written from the datasheets."""
