"""Planners and balancers that users write."""
