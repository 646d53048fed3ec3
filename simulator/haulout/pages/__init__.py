"""The HTML page, the style of figures, and the wording of numbers."""
