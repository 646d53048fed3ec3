"""Settings for `make docs`."""

project = html_title = "haulout"
extensions = ["myst_parser"]
html_theme = "furo"
html_show_copyright = False
myst_heading_anchors = 4
suppress_warnings = ["misc.highlighting_failure"]  # excerpts of files need not parse alone
