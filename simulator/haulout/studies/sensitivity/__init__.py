"""`haulout sensitivity`: which parameters matter most."""
