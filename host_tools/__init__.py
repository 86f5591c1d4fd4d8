"""Tools for a laptop. Their interface is the `easeye` command."""
