"""From yesterday's run of a book to today's Greeks, P&L and trades."""
