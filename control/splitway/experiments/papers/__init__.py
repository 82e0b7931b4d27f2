"""Each paper's experiments, beside the paper's own figures."""
