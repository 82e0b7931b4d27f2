"""What every agent shares: the fabric, measurement, groups and the control loop."""
