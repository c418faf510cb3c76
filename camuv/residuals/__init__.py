"""What searches ask: residuals and their tests, for one block of rows or several groups."""
