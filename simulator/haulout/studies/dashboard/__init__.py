"""The workbench: scenarios, data and studies in a browser.

`server` admits only its own page, and `actions` is all that the page can ask. The page, in `static`, is plain
JavaScript that knows no rule of the model. Its forms come from the schemas (`forms`), its errors from the
real validation (`checking`), and its results from the real commands on ordinary files (`project`, `jobs`).
"""
