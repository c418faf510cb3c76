from camuv.report.graph_check.files import plot_check as plot_check
from camuv.report.graph_check.files import write_check as write_check
from camuv.report.graph_check.files import write_total_effect as write_total_effect
