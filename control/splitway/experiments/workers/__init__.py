"""Independent runs, on this machine's cores or on a cluster."""
