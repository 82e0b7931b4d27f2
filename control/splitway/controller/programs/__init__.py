"""The controller of a user's own P4 programs, and the plug-in that may drive them."""
