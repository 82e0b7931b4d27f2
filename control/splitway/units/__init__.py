"""Numbers as people write them: with units, in column titles, and on the labels of links."""
