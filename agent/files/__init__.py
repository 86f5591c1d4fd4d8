"""Reads recordings from files, recognised by content and streamed."""
