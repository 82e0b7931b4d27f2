"""A user's own P4 programs, and the entries that their switches start with."""
