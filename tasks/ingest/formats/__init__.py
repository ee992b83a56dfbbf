"""File formats. Each is opened into sheets, whatever input it holds."""
