"""P4Runtime messages for any program, from names and values as people write them, and back."""
