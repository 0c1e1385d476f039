"""Checks that the data mean what the caller thinks, which add up over chunks."""
