"""The demo: three routings in three situations, each measured by the switches' counters."""
