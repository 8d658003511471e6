"""A hedge desk's morning: the Greeks of a book and of the positions against it, and the trades that close the gap."""
