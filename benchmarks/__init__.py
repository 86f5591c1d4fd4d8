"""Speed and memory, measured against their targets. Run them all with `make bench`."""
