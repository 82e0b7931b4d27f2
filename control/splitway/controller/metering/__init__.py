"""Measures the traffic matrix of a running network, under any routing, when it is asked for."""
