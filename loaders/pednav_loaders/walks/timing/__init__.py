"""When a fix was recorded: times as numbers or text, and their zones."""
