"""Recordings: XDF files that hold all that a replay needs. docs/recordings.md has the format."""
