"""The path by which pickles of release 0.1.0 name `Picture`."""

from camuv.report.plots.picture import Picture

__all__ = ["Picture"]
