"""What happens to seals. `haulout.engine.year` puts these processes in order."""
