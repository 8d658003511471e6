"""From a book's rows and its basis to the arrays of the monthly kernel. All of it runs on the host."""
