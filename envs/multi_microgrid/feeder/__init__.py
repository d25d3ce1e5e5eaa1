"""The optional radial feeder beneath the microgrids: its config and files, its AC flow, and its kernels."""
