"""Agents that watch the links and the switches."""
