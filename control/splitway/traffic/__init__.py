"""Seeded workloads, and the frames that carry them."""
