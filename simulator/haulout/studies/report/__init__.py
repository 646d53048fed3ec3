"""`haulout report`: the page of a run, or the comparison of several."""
