"""A scenario run in the simulator: its traffic, its events, and what was measured."""
