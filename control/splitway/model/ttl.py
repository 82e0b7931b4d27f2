"""How far a host's packet can go."""

HOST_TTL = 64
"""What Linux sends. Each switch takes one, so a packet crosses at most 63 of them."""
