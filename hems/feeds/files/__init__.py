"""Users' data files, read as they come from meters, portals and spreadsheets."""

from hems.feeds.files.options import FileOptions
from hems.feeds.files.reader import DataFile, read_file

__all__ = ["DataFile", "FileOptions", "read_file"]
