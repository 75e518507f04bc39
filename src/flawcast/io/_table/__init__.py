"""From cells to named columns: headers, roles, units, dates, and the account of what was read."""
