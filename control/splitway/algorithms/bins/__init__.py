"""WCMP by hash bins: how one group divides its traffic among paths, and keeps to its shares."""
