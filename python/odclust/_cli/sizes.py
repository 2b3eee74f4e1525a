"""The sizes that bound the command's memory. None depends on the threads, so no result does."""

# What is parsed, or labelled, at a time. Much less, and Python's cost for each batch shows.
BATCH_BYTES = 4 * 2**20
# What a thread holds during a pass of the fit. Each block costs a reply of 5 kB a cluster.
BLOCK_BYTES = 8 * 2**20
# Numbers up to this size are fitted in memory. Anything larger goes to a temporary file.
MEMORY_BYTES = 100 * 10**6
# The first rows show what the columns are. A wide table gives fewer, to bound the work.
HEAD_ROWS = 1000
HEAD_CELLS = 1_000_000
# A row is held whole, so without these one endless line would fill the memory.
LONGEST_ROW_BYTES = 16 * 2**20
MOST_COLUMNS = 1_000_000
# A parser needs many times its batch, and one thread cannot feed more than these.
MOST_PARSERS = 8
# Beyond this, Arrow spends more on setting up each column than Python does on the cells.
MOST_ARROW_COLUMNS = 5000
