"""The response over time, with its band."""

import numpy as np

from camuv.analysis import EffectCurve
from camuv.graph.drawing.panels import caption, framed, stacked
from camuv.graph.drawing.shapes import VERMILION
from camuv.report.plots.effects import effect_panel
from camuv.report.plots.picture import Picture
from camuv.series import Response


def plot_response(response: Response) -> Picture:
    """How the effect in `CAMUV.response()` builds and fades, in the time column's units."""
    none = np.zeros(0)
    curve = EffectCurve(
        f"delay ({response.unit})",
        f"change in {response.effect}",
        response.times,
        response.estimate,
        none,
        none,
        low=response.lower,
        high=response.upper,
    )
    panel = effect_panel([curve], titled=False)
    width = panel.size[0]
    text = f"After {response.cause} rises by 1 for one step, with pointwise 95\xa0% intervals."
    doubts = [caption(doubt, width, VERMILION) for doubt in response.doubts]
    whole = stacked([panel, caption(text, width), *doubts], width, 6)
    return Picture(framed(whole, "Response over time", 14))
