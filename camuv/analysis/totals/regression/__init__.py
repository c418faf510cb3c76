"""The estimate from one adjustment set: a regression on chosen terms, averaged over the rows."""
