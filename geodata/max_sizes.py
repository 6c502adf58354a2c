"""The sizes past which input is refused, each far above real use."""

GENERATED_LINKS = 10_000_000
UNZIPPED_BYTES = 2_000_000_000
ZIP_MEMBERS = 10_000
XML_DEPTH = 100
VERTICES = 20_000_000
SHEET_CELLS = 50_000_000
