"""Rows from several conditions, in which a variable keeps its mechanism unless the data object."""
