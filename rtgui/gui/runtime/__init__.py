"""Threads, folders and logs; no widgets."""
