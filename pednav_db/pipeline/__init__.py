"""What follows from the steps' declarations: run, rebuild, status, erase, subset and copy."""
