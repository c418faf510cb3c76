from camuv.data.checks.missing_codes import Missing as Missing
from camuv.data.checks.missing_codes import note_codes as note_codes
