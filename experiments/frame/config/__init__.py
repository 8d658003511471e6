"""From a command's words, a settings file or a saved run to checked settings."""
