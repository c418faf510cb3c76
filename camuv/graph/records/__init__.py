"""What a result says beyond its pairs. The annotations are the schema of graph.json."""
