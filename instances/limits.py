"""Limits on input. docs/input.md lists them for users."""

UNITS = 1_000_000
LEVELS = 100_000
KNOTS = 2_000_000
LADDERS = 100_000
RUNGS = 1_000_000  # over all ladders
CLASSES = 10_000
BUYERS = 20_000_000
STAGES = 50_000
THETA = 10**12
RISKS = 1000  # in one profile
SMALLEST_RISK_EXPONENT = -9
PROPHET_BUYERS = 10_000
PROPHET_SIZE = 80_000  # units times buyers

DIGITS = 100
EXPONENT = 100
NESTING = 20

DATA_BYTES = 8 * 2**30
UNPACKED_BYTES = 8 * 2**30
UNPACK_RATIO = 400  # applies only beyond UNPACK_FREE_BYTES, since short repetitive files pack very well
UNPACK_FREE_BYTES = 64 * 2**20
WHOLE_BYTES = 512 * 2**20  # formats that are parsed in one piece: JSON buyers, xlsx, standard input that is packed
LINE_CHARACTERS = 32 * 2**20
DESIGN_BYTES = 128 * 2**20
PROOF_BYTES = 512 * 2**20
SUITE_BYTES = 2**20
SUITE_CHECKS = 100_000

TABLE_WORK = 10_000_000  # levels times distinct seeds
SALES_WORK = 100_000_000  # (buyer, level) pairs that the checker visits
LADDER_WORK = 10**11  # ladders times buyers
CONVOLUTION_BINS = 2**14
CONVOLUTION_WORK = 10**10  # values times pairs of cells
EXACT_STATES = 200_000  # moves of independent seeds on one instance, in rationals
INSTANCE_BINS = 2**20
INSTANCE_WORK = 3 * 10**9  # and those moves times their bins, on a grid
PATH_WORK = 50_000_000  # stages times sales times distinct costs, in a risk-neutral bound
GAME_CELLS = 50_000_000  # states of the staged game at one stage
TREE_EDGES = 5_000_000  # a game proof's depth times its stages
GAME_WORK = 10**13  # states, over all stages of all leaves
PROPHET_STATES = 10**9  # buyers times units times counts of changes times prices, for one policy
PROPHET_WORK = 10**12  # the same, over all policies; or times cells
