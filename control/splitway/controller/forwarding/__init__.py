"""Where the switches' desired state sends a packet."""
