"""One variable given its parents: scale(effect) = curves + products + spread × noise."""
