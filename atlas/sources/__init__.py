"""Recognise gridded wind and present it as one kind of thing."""
