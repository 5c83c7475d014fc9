"""The headings and words of shops and ERPs, in TOML files, and the code that looks them up."""
