"""Splitting by ternary masks on an address, after Tuncer et al., and finding the masks. Pure."""
