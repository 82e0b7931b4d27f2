"""A reader for each format of network. Each fills a `Draft`."""
