"""What follows a fit: the shape of each effect, and how stable each verdict is."""

from camuv.analysis.effects import EffectCurve, effects_frame
from camuv.analysis.totals import TotalEffect

__all__ = ["EffectCurve", "TotalEffect", "effects_frame"]
