"""Which rules to install when the tables cannot hold them all, after Nguyen et al."""
