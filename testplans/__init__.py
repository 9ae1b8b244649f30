"""A folder per part: its datasheet table and its tests."""
