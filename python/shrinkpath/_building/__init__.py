"""From the core's results to the package's, with the warnings that they call for."""
