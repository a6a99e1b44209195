"""Ratios of affine functions over a polytope. The public names are those of `problems`."""
