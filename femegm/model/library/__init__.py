"""The built-in materials. Their numbers and sources are in materials.toml."""

from femegm.model.library.entries import LIBRARY, LibraryEntry, library_entry

__all__ = ["LIBRARY", "LibraryEntry", "library_entry"]
