"""Maps and charts on the pages of cruises, species and runs, and the search box."""
