"""Whole runs: they put inputs, planning, a controller and a network together."""
