_target_: camuv.search.AutoSearch
hidden_causes: auto
hidden_names: null  # as in {anxiety: worry}: a name, and a column that its cause acts on
min_confidence: 0.85
min_strength: 0.03
restarts: 9
max_rows: null
