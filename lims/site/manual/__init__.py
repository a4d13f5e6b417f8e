"""The manual in docs/, served with the site so that it can be read at sea."""
