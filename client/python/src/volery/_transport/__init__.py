"""The protocol's messages, and how they reach a session."""
