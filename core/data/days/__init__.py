"""From the tables of a site's files to whole days on its calendar."""
