"""The named decoders, each put together from shared parts."""
