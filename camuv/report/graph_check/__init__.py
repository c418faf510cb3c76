"""What people see of a checked graph, and of a total effect."""
