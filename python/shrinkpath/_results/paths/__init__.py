"""Paths and their cross-validations."""
