"""The rhythm findings tab, and the report dialog."""
