"""Sizes past which input is refused. Each is well above real use; docs/limits.md lists them."""

MAX_CHANNELS = 1024
MIN_RATE_HZ = 20.0
MAX_RATE_HZ = 100_000.0
MAX_MARKER_CHARS = 65_536
MAX_SYMBOLS = 1024
MAX_CONFIG_BYTES = 2**20
MAX_MODEL_BYTES = 512 * 2**20
MAX_LAYOUT_CELLS = 400
MAX_WORD_LIST_BYTES = 4 * 2**20
