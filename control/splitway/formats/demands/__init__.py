"""Demands in files of their own: one matrix, or a series."""
