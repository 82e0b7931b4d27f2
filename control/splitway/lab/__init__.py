"""Real switch processes, on the real clock."""
