"""Which channels matter: their ranking, and the smallest set that will do."""
