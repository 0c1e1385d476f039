"""Summaries, tables and plots of the records."""
