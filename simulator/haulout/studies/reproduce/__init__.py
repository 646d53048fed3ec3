"""`haulout reproduce`: published figures, recomputed."""
