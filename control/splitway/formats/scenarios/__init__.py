"""Reads a scenario's YAML, one section a file."""
