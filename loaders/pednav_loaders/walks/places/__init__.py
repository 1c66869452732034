"""Where a fix is: coordinates, what receivers add to them, and lines in one cell."""
