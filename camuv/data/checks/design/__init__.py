"""What the user says about the design of the study: its conditions and their targets."""
