"""Splitway's own P4 pipeline: its compiled form, and the names of its tables."""
