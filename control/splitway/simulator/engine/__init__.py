"""Embedded switches joined by links, in virtual time. Every packet crosses the real pipeline."""
