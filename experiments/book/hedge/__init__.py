"""Hedging a whole book: `va_book_hedge`."""
