"""Decoded tables and register dumps: files that hold bytes, and no edges."""
