"""Talks P4Runtime to switches. It follows P4Info and knows no particular pipeline."""
