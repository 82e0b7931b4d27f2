"""Fast reroute: how long an outage lasts with no controller, and what it costs."""
