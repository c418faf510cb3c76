"""The reports of compare.py, and what they share."""
