"""The search for the likeliest graph, over causal orders."""
