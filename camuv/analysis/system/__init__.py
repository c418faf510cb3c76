"""A graph that is taken as true, and its equations, in the model of `search=auto`."""
