"""Unmeasured causes of many columns, fitted as variables."""
