"""Variables, options and records: the Python form of the protocol's messages."""
