"""Traffic by address, for masks and for rule placement."""
