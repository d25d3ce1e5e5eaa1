"""From a path to rows of text: archives, fetched data sets, and one file for each format.

It imports only `parsing.spellings` of the other parsers.
"""
