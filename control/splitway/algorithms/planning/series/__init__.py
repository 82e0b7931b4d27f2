"""One plan for many matrices, and for those like them that are still to come."""
