"""Checking a graph that someone believes against a table."""
