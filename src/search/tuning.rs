//! Every tuning constant of the search, with what goes wrong without it.
//!
//! A "spread" is the gap from the median to the upper quantile of the squared distances.

/// The upper quantile. A higher one would be set by outliers sooner.
pub const UPPER_SHARE: f64 = 0.8;
/// Squared distances beyond this many medians are left out of the scale. Otherwise outliers set the
/// upper quantile once they are a fifth of the rows.
pub const SCALE_REACH: f64 = 100.0;
/// The spread is at least this share of the median, since ties can make it zero.
pub const LEAST_SPREAD: f64 = 0.02;
/// A row's loss stops growing this many spreads above the median. At 10, real tables lose 0.01
/// of adjusted Rand index. At 45, a far clump of 3% of the rows can take a centre.
pub const CAP_SPREADS: f64 = 24.0;
/// Squared distances are raised by this many medians, times the median over the spread. So the loss
/// is near a plain distance under heavy tails, and near its square where all distances are alike,
/// as in wide data. There a centre would otherwise cling to one row.
pub const SMOOTHING: f64 = 0.1;
/// Halving a cluster's size costs this many spreads, times ln 2. Without it, a few rows in a heavy
/// tail take the centre of one of two overlapping clusters, and the paper's cases suffer.
pub const SIZE_PENALTY: f64 = 10.0;

/// The starts times the clusters times the rows, up to the most starts. With few clusters a swap
/// seldom leaves a poor optimum, and about half of single starts end in one.
pub const START_BUDGET: usize = 100_000;
pub const MAX_STARTS: usize = 10;
/// Likewise times the columns, for more than two starts. Wide data is otherwise as slow as k-means.
pub const WIDE_BUDGET: usize = 20_000_000;
/// Lloyd steps from random rows, and at the end. With 3, overlapping clusters are left half parted.
pub const LONG_STEPS: usize = 10;
/// Lloyd steps after births and after deaths. With 1, good swaps among overlapping clusters fail.
pub const SHORT_STEPS: usize = 3;
/// Lloyd steps end once no centre moves this many standard deviations. At 0.1 they end too soon.
pub const AT_REST: f64 = 0.03;
/// Single swaps that may fail before a start ends. With none, a centre stays in a heavy tail.
pub const PATIENCE: usize = 2;
/// A swap that gains less than this share of an average cluster's loss has failed, or polishing
/// could take a round for every cluster.
pub const LEAST_GAIN: f64 = 0.002;
/// Candidates for each birth. More found no better partitions.
pub const CANDIDATES_PER_BIRTH: usize = 4;
/// The odds of a row as a candidate stop growing this many spreads above the median. Outliers would
/// otherwise be most of the candidates. A group within that distance of its middle is compact.
pub const MISFIT_SPREADS: f64 = 3.0;
/// A candidate is the mean of this many neighbours. In many columns one row is too noisy to gain:
/// with 1, a third of the rows of ten clusters in 200 columns are mislabelled.
pub const NEIGHBOURS: usize = 5;

/// Two centres nearer than this many standard deviations share one group. Pieces of a round
/// Gaussian are 1.6 to 3.2 apart.
pub const SPARE_DEVIATIONS: f64 = 3.5;
/// A separated group has one of these numbers of rows in a ball about its middle...
pub const GROUP_ROWS: [f64; 3] = [16.0, 28.0, 64.0];
/// ...and that is this many standard errors more than the same ball holds in a valley.
pub const VALLEY_ERRORS: f64 = 4.0;
/// A group that is not compact needs this many. At 4, dense noise takes centres.
pub const DIFFUSE_ERRORS: f64 = 4.6;
/// A compact group needs only this many for each standard deviation between the spare centres.
/// With the full number, a group of 1% in a heavy tail is missed one time in ten.
pub const ERRORS_PER_DEVIATION: f64 = 1.3;
/// Where a valley is looked for, as shares of the way from the nearest centre to the group.
pub const VALLEY_PLACES: [f64; 4] = [0.0, 0.3, 0.55, 0.7];
/// Candidates for a separated group. About one in 25 falls in a group of 1% of heavy-tailed rows.
pub const GROUP_CANDIDATES: usize = 256;
/// Each is the mean of this many rows, which puts it near enough to the middle of its group.
pub const GROUP_NEIGHBOURS: usize = 12;
/// The rounds that move a spare centre, times the clusters, rows and columns. Each round measures the
/// whole sample anew, and 200 unequal clusters in 64 columns would take ten times as long without this.
pub const SPARE_BUDGET: usize = 1_000_000_000;

/// From this many clusters on, they are merged from pieces. At 100 that is a quarter of the work of
/// births and deaths, and no less accurate. For fewer, those are cheap enough.
pub const MANY_CLUSTERS: usize = 32;
/// The pieces at first, kept within these numbers for each cluster. Above 6, text embeddings gain
/// nothing. With 2, one cluster in seven starts without a piece, which the rounds then mend.
pub const PIECE_BUDGET: usize = 2048;
pub const PIECES_PER_CLUSTER: [usize; 2] = [2, 6];
/// Rounds of new pieces. One leaves 0.6% of the rows of 1000 clusters wrong, and two leave none if
/// the clusters are equal.
pub const MENDING_ROUNDS: usize = 3;
/// The shares of the rows, within the cap and beyond it, that a round cuts into new pieces. The
/// first is about that of the clusters without a piece, and twice as much gains nothing.
pub const UNSURE_SHARE: f64 = 0.15;
pub const FAR_SHARE: f64 = 0.05;
/// The fewest of those rows for each new piece, so that most pieces are more than a speck.
pub const ROWS_PER_PIECE: usize = 3;
/// A piece of this many rows is dropped, and a larger one counts as this much smaller. At 2, unequal
/// clusters have 4% more rows wrong. At 0, small sets of text embeddings lose up to 0.03 of
/// adjusted Rand index.
pub const SPECK: f64 = 1.0;
/// The nearest pieces that one may merge with. With 1, text embeddings suffer; 8 gain nothing.
pub const PARTNERS: usize = 4;
/// Partners are found anew once this share of the pieces has gone. From 0.2 to 0.6 it changes little.
pub const MERGED_SHARE: f64 = 0.5;
