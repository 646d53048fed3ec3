"""What a field team sees. Sampling has its own random numbers, and never changes the population."""
