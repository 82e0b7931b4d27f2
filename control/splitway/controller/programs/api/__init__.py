"""What a user's controller is given. Its public names are released: see docs/programs.md."""
