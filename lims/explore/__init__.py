"""Questions to the archive: filters, groups and summaries over hauls, catches, lengths and fish."""
