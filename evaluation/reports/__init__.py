"""Tables, plots and HTML, made from the content of results.json.

It runs no policy, and of `evaluation` it imports only `files`.
"""
