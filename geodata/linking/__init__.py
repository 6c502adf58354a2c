"""Links between hubs: from a table that names their ends, from lines, or by nearness."""
