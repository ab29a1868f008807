"""Word ids to sorted count tables, in bounded memory."""
