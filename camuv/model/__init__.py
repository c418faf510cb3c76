"""The one statistical model: scale(effect) = curves + products + spread × noise."""
