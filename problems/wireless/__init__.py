"""Power control in interference networks. The public names are those of `problems`."""
