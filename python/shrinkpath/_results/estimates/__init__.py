"""Estimates with intervals and tests, and their tables and plots."""
