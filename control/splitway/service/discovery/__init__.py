"""Finds the cabling of running switches, for `splitway discover`."""
