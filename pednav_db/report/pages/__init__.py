"""Putting text, figures and maps together as HTML files."""
