"""Users' files. Every reader takes its bytes and text from `text`, and its cells from `grid`."""
