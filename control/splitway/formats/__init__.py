"""Reads networks, demands and scenarios, and refuses bad ones by place and cause."""
