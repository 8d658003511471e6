"""Investing a closed pension fund."""
