"""A grid of simulations: policies, varied keys and seeds."""
