"""`haulout run`: the replicates of one scenario."""
