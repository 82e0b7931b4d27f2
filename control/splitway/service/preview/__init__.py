"""What a reload would do: the controller itself, run on copies of the switches in memory."""
