_target_: camuv.search.CamuvSearch
max_set_size: 3
min_strength: 0.0
fdr: null
accept: best  # or each: Algorithm 1 as printed
