"""Planners, balancers and controllers that users write."""
