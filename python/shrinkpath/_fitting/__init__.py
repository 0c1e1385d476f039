"""From a call's data and keywords to the core's results, by the same steps for every source."""
