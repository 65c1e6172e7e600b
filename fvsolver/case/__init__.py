"""Files and units in, one validated `Case` out. Nothing else knows about TOML or units."""
