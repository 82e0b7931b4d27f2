"""What a routing does under every failure, and under every matrix of a series."""
