"""What the oracles, rules and MPC of all models share."""
