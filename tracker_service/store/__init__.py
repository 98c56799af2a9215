"""Everything that knows Redis. Values pass through here as bytes that others have encoded."""
