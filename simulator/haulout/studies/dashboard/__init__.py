"""A live view of one replicate, in Mesa's SolaraViz."""
