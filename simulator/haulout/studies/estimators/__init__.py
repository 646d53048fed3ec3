"""From one simulated photo-ID catalogue to an estimate, as an analyst would get it, and the truth behind it.

Each estimator gives the estimate, its standard error and its 95% limits, or raises InputError with the reason
why it cannot. Designs and sweeps both use them.
"""
