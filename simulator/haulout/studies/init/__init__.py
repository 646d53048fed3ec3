"""`haulout init`: a copy of a bundled file, to edit."""
