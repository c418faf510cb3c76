"""The tables, the fingerprint and the fitting behind scripts/train_weights.py."""
