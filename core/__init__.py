"""Gymnasium environments for electric-vehicle charging and energy trading."""
