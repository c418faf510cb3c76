"""Linear models of a correlation matrix, with factors."""
