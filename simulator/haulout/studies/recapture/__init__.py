"""`haulout recapture`: capture-recapture models."""
