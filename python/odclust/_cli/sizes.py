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
# Each kept column has a fixed cost in every batch of the output, however few its rows.
MOST_KEPT_COLUMNS = 10_000
# A parser needs many times its batch, and one thread cannot feed more than these.
MOST_PARSERS = 8
# Beyond this, Arrow spends more on setting up each column than Python does on the cells.
MOST_ARROW_COLUMNS = 5000
# Short rows, records with keys of their own and a sheet's stray cells all make cells that the file
# does not hold. Records and sheets may lack more than this if one cell in MOST_SPARSITY is filled.
MOST_ABSENT_CELLS = 5_000_000
MOST_SPARSITY = 20
# A sheet may take this much memory, and hold this much text, plus SHEET_GROWTH times its file.
SHEET_BYTES = 2**30
SHEET_TEXT_BYTES = 2**25
SHEET_GROWTH = 100
