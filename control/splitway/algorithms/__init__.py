"""The algorithms of the five papers, and users' plug-ins. They are pure, and know no switch."""
