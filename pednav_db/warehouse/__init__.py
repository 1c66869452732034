"""The only code that knows which database holds a study."""
