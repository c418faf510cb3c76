"""Running one job: its fit, and the folder that it writes."""

from camuv.workflow.config.job import Job as Job
