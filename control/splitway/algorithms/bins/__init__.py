"""How one group divides its traffic among paths. Pure: counts and times come in as values."""
