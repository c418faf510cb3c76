_target_: camuv.search.CamuvXSearch
max_set_size: 3
min_strength: 0.0
fdr: null
accept: best
max_added: 2
max_neighbours: 4
