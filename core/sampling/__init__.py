"""From a config to a day: the kernel that draws series and stays, and the tables that it reads."""
