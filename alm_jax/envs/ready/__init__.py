"""From checked settings to each of the five problems. A study gives these what it has read from files."""
