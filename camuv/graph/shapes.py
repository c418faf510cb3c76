"""The path by which pickles of release 0.1.0 name the shapes of a `Picture`."""

from camuv.graph.drawing.shapes import Box, Dots, Group, Line, Polygon, Scene, Text

__all__ = ["Box", "Dots", "Group", "Line", "Polygon", "Scene", "Text"]
