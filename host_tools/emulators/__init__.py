"""Stand-ins for a wearer and for the devices that they wear."""
