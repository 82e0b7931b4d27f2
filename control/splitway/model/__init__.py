"""The values that everything else passes around. Rates are in Mbit/s and times in seconds."""
