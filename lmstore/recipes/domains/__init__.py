"""Sicilia-Garcia, Ming and Smith's word domains, and their union."""
