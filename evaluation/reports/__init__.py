"""From the content of results.json to tables, plots and HTML. It runs no policy."""
