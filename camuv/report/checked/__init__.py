from camuv.report.graph_check import lists as lists
