"""What a scenario can ask for, one subject a file. Settings are checked once, and then frozen."""
