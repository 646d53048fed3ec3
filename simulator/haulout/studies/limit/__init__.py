"""`haulout limit`: the value of a setting at which a goal is just met."""
