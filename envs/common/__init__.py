"""What every model's environment shares: the batch, its state, storage physics and observations."""
