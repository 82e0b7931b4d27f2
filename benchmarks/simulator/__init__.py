"""The simulator against the first release and against ns-3."""
