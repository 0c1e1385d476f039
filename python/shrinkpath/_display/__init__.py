"""The text, tables and figures that the summaries and plots of results are made of."""
