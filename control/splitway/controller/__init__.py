"""Turns plans and measurements into switch state. It runs on any transport and any clock."""
