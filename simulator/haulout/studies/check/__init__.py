"""`haulout check`: what a scenario implies, or how a data file is read."""
