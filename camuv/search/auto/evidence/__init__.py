"""From the fitted graph to each pair's probabilities."""
