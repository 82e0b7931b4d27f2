"""The hosts and routers of connected subnets, which are found and followed by ARP."""
