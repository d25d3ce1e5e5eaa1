"""Each port as an agent of its own: what it sees, what it is paid, and how stays are packed into a batch.

It may import the engine, the physics and the interfaces, and never a model. docs/interfaces.md describes it.
"""
