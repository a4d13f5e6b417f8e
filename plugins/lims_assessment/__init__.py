"""Length-based methods for stock assessment, for the species that nobody ages."""
