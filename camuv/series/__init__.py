"""Time series: choosing the lags, the summary graph, and the response over time."""

from camuv.series.choosing import fit_series
from camuv.series.responses import Response, response
from camuv.series.summary import with_summary

__all__ = ["Response", "fit_series", "response", "with_summary"]
