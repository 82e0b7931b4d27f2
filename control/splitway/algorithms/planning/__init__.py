"""From a network and its demands to a plan. Pure: nothing here knows of switches."""
