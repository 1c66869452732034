"""What the pages show, read from a study."""
