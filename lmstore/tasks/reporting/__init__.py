"""The measures that `evaluate` and `report` add to a perplexity, and the page of a report."""
