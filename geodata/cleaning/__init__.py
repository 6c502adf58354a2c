"""A `Table`'s cells given meaning: its headings, numbers, units and positions."""
