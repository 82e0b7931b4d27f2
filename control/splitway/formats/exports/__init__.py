"""Writes results for other tools and for people."""
