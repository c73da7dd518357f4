"""The way out of the block method."""


class UnsuitedError(Exception):
    """Blocks cannot serve this problem, or not to its tolerance. The lattice then takes it; users never see this."""
