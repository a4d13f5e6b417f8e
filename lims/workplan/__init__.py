"""The work plan: what each survey must sample, and how much of it the records hold."""
