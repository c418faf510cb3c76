"""From what the user typed to checked jobs, and to the objects that their configs name."""
