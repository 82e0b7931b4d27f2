"""Follows one packet through a network of the user's own programs, for `splitway trace`."""
