_target_: camuv.search.AutoSearch
hidden_causes: auto
min_confidence: 0.85
min_strength: 0.03
restarts: 9
max_rows: null
