"""What a study reports, and its rendering as one offline HTML page."""
