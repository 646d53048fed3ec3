"""`haulout pups`: pup production, and the females behind it."""
