"""The answers, captions and tables, in words."""
