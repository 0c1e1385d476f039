"""Unpenalised fits."""
