"""Agents that hold the traffic to the shares that routing has set."""
