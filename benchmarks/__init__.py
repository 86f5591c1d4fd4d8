"""Speed, memory and accuracy, against their targets. Run them all with `make bench`."""
