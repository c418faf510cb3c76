"""Pictures of graphs, effects and metrics, as SVG and PNG."""
