"""Live sources, one file a device, and the threads that keep them running."""
