"""Work made of many runs: the demo, the papers' experiments, comparisons and sweeps."""
