"""The processes of a year."""
