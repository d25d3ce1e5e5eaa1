"""The papers' own methods, as functions on episodes and as policies."""
