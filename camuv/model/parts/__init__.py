"""The parts of a form, each a compiled loop: its functions, scale, products and spread."""
