"""Where packets go when a link is dead: backup trees, and alternates for plain IP."""
