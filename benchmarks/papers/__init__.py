"""Our results beside those of the four papers, from the homes in config/papers."""
