"""Real switch processes, on the real clock: in Mininet, or joined by a relay that needs no root."""
