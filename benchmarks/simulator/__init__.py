"""The simulator against ns-3."""
