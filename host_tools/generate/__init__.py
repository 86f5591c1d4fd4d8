"""Writes the files that are derived from others. Run it with `make generate`."""
