"""The path by which pickles of release 0.1.0 name `FCorrelation`."""

from camuv.independence.fcorr import FCorrelation as FCorrelation
