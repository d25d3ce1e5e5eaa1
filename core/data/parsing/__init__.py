"""From a file to a table: its text, header, numbers, times, zone and units."""
