"""Measurements that are too long or too noisy for tests. `make bench` runs them all."""
