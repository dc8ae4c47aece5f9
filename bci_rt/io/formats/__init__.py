"""One reader for each file format. Each gives the `Contents` of a file, and applies no rule."""
