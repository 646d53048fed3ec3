"""`haulout sweep`: one scenario at each of a list of cases."""
