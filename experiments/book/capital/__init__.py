"""Capital and reserves for a book of guarantees, with and without its hedge."""
