//! Every constant that shapes a result, each with what goes wrong at another value.
//!
//! "ARI" is the mean adjusted Rand index over the real sets of `benches/real.py`, and "AUC" the mean
//! area under the ROC curve over those of `benches/outliers.py`. The seed alone moves either by about
//! 0.01. "Excess" is mislabeling beyond that of the true centres. Constants that only guard against
//! rounding, set a stated limit, divide the work or decide a warning stay beside their code.

// ---- Robust statistics, which several stages share ----

/// A row beyond 6 median distances is a gross outlier. Without that, outliers that outnumber a small
/// cluster would set its scale.
pub const GROSS_SQUARED: f64 = 36.0;
/// The search for a cluster's inliers starts from this share of its rows, so up to nine in ten of the
/// rows that are nearest to its centre may be outliers.
pub const LEAST_INLIER_SHARE: f64 = 0.1;
/// The width of a histogram's bin, as a share of the squared distance. No spread is taken to be less,
/// since ties can make one 0, and a cut within one bin would move at every pass.
pub const RESOLUTION: f64 = 1.0 / 32.0;
/// A squared distance is ordinary up to this many spreads above the median. Without that bound, rows
/// in many columns would be averaged however far they are from the rest.
pub const ORDINARY_SPREADS: f64 = 3.0;
/// Up to this share of the rows or cells may be wild. With more, a column's scale would end at the
/// edge of its largest cluster.
pub const WILD_SHARE: f64 = 0.1;
/// Values count as tied, or a column as a grid, when this share repeat. From there on, ties decide
/// the lower quartile.
pub const TIED_SHARE: f64 = 0.25;
/// A share of the rows below this is taken for chance or corruption.
pub const RARE_SHARE: f64 = 0.01;
/// Two clusters are separate beyond this many standard deviations. The halves of a Gaussian are 2.65
/// apart, and those of a uniform cloud √12.
pub const SEPARATED_DEVIATIONS: f64 = 3.5;
/// A cluster is small below this share of the average one. Near 1, equal clusters would be small by
/// chance. If none counts as small, the AUC at k = 8 is 0.06 lower.
pub const SMALL_OF_AVERAGE: f64 = 0.6;
/// The fewest rows that show a group: an empty valley beside them is `VALLEY_ERRORS` deep.
pub const GROUP_ROWS: f64 = 16.0;
/// The nearest rows or pieces that stand for a place. With 1, a third of the rows of ten clusters in
/// 200 columns are mislabelled, and a piece can be left with no partner to merge with.
pub const NEIGHBOURS: usize = 5;
/// The rows that are drawn to judge a column or to try places. With 64, one small group in twenty is
/// missed.
pub const PROBES: usize = 256;
/// The steps of a short iteration. With 1, good swaps among overlapping clusters fail, and the excess
/// with 1000 clusters is 0.006 in place of 0.0005.
pub const STEPS: usize = 3;

// ---- The sample and the encoder ----

/// The sample has this many rows, so that a cluster of 1% has about 40 in it.
pub const SAMPLE_ROWS: usize = 4096;
/// It has at least this many for each cluster. Twice as many add nothing to the ARI of embeddings.
pub const ROWS_PER_CLUSTER: usize = 40;
/// With low effort, the sample is at most the rows, or its usual size if that is more, over this. At 16
/// rows a cluster however many there are, the error of image patches is a twelfth higher.
pub const SPARING_DIVISOR: usize = 4;
/// A stream keeps this many samples' worth of ordinary rows, and a sparse sample may be as large. A
/// centre from a tenth of those rows is within a thirtieth of a standard deviation in each column.
pub const LARGEST_SAMPLES: usize = 4;
/// Scaling leaves out a cell beyond this many times the deviation that all but the wild cells are
/// within. At 6, skewed columns lose their real tails, and the ARI is 0.01 lower.
pub const WILD_DEVIATIONS: f64 = 8.0;
/// With missing values, a column counts as at least this share of an average one. A row that has only
/// nearly constant columns would otherwise be flagged for the least offset.
pub const LEAST_COLUMN_WIDTH: f64 = 0.1;
/// With more than this share of nonzero cells, the dense kernels are as quick as the sparse ones.
pub const MOST_NONZERO: f64 = 0.1;
/// The projection of sparse rows has this many more columns than there are clusters. With none more,
/// the ARI of a few topics of TF-IDF rows is 0.03 lower.
pub const SPARE_DIRECTIONS: usize = 32;
/// The most columns of a projection, whose work grows with the square of this.
pub const MOST_DIRECTIONS: usize = 256;
/// Work limit of the subspace iteration that finds those directions. With only `STEPS` rounds, short
/// texts over many rare words have an ARI of 0.77 in place of 0.95.
pub const POWER_WORK: usize = 200_000_000;

// ---- The search ----

/// The objective's spread runs from the median squared distance to this quantile. Outliers would set
/// a higher one sooner.
pub const UPPER_SHARE: f64 = 0.8;
/// Squared distances beyond this many medians are left out of the objective's scale. At
/// `GROSS_SQUARED`, the real groups among counts that are nearly all zero are left out too.
pub const SCALE_REACH: f64 = 100.0;
/// A row's loss stops growing this many spreads above the median. With no cap, 5% of corrupt rows
/// take the ARI from 0.55 to 0.18. At 10, clean tables lose 0.01.
pub const CAP_SPREADS: f64 = 24.0;
/// Halving a cluster's size costs this many spreads, times ln 2. At 0, a few rows in a heavy tail take
/// a centre, and the excess on the paper's settings rises from 0.005 to 0.031.
pub const SIZE_PENALTY: f64 = 10.0;
/// Work limit: starts × k × n × d. At a quarter of this, gene_lymphoma's ARI is 0.14 lower.
pub const START_WORK: usize = 6_400_000;
/// In that limit, d is at least this: a row's bookkeeping costs as much as so many columns.
pub const ROW_OVERHEAD: usize = 64;
/// The most starts, with or without covariances. With 2, the paper's excess doubles.
pub const MAX_STARTS: usize = 10;
/// Lloyd steps from random rows, and at the end. With 3, overlapping clusters are left half parted.
pub const LONG_STEPS: usize = 10;
/// Candidates for each new centre. With 1, the excess of overlapping clusters is a third higher.
pub const CANDIDATES_PER_BIRTH: usize = 4;
/// A separated group has this many standard errors more rows than the valley beside it. Without such
/// groups, a cluster of 1% is missed seven times in ten.
pub const VALLEY_ERRORS: f64 = 4.0;
/// The valley is looked for halfway from the nearest centre to the group, and at this share of the way.
/// With the first alone, the tail of a large cluster hides a cluster of 1% in 6 fits of 100.
pub const FAR_VALLEY: f64 = 2.0 / 3.0;
/// The halves of a round Gaussian are under this many of its standard deviations apart. Nearer centres
/// share a cluster, whatever chance has made of the rows between them.
pub const HALVED_DEVIATIONS: f64 = 2.0;
/// Two clusters need their own centres beyond this many robust standard deviations along the line
/// between them. The halves of a uniform cloud are 2.7 apart.
pub const BIMODAL_DEVIATIONS: f64 = 2.8;
/// Among fewer rows, the best split of a Gaussian passes for two clusters a few times in a hundred.
pub const FEW_ROWS: f64 = 100.0;
/// Work limit: moves of a spare centre × k × n × d. Without it, 200 unequal clusters in 64 columns
/// take ten times as long.
pub const SPARE_WORK: usize = 1_000_000_000;
/// From this many clusters on, they are merged from pieces. At 100 that is a quarter of the work of
/// births and deaths, and no less accurate.
pub const MANY_CLUSTERS: usize = 32;
/// The pieces at first, and one fewer with low effort. With 2, the ARI of banking77 is 0.008 lower, and 6
/// add nothing.
pub const PIECES_PER_CLUSTER: usize = 3;
/// The share of the rows that a later round cuts into new pieces. At 0.15, outliers can crowd out the
/// rows of a cluster that has no centre.
pub const MISFIT_SHARE: f64 = 0.25;
/// Work limit: k × n × d, above which the rounds end early. If all did, a half more rows of 50 unequal
/// clusters would be mislabelled.
pub const ROUND_WORK: usize = 200_000_000;
/// They end with one that lowers the objective by less than this share. The next lowers the error of real
/// vectors by about 0.2%.
pub const LEAST_ROUND_GAIN: f64 = 0.01;

// ---- Shortlists, with the error of `benches/speed.py vectors` ----

/// The share of the rows whose shortlist may lack their nearest centre. At 0.1, the lists of image patches
/// are only a quarter shorter.
pub const MISSED_SHARE: f64 = 0.02;
/// The same with low effort.
pub const MISSED_SHARE_AT_LOW_EFFORT: f64 = 0.1;
/// The passes keep their lists until one lowers the squared distances by more than this share, as only
/// those from a poor start do.
pub const STALE_GAIN: f64 = 0.1;

// ---- The passes ----

/// With many clusters, the passes end when the next would lower the squared distances by a share under this
/// many times `tol`. At 0.5, the error of the letters in 256 clusters is above faiss's. At 0, image patches
/// take six times as long for 1% of their error.
pub const LEAST_GAIN: f64 = 0.3;
/// The same with low effort, at any k. A first pass after the search gains up to 0.1, so there is one.
pub const LEAST_GAIN_AT_LOW_EFFORT: f64 = 20.0;
/// A row is averaged whatever `delta` is, if its squared distance is ordinary and within this many
/// medians. Trimming such rows costs text embeddings up to 0.05 of ARI.
pub const ORDINARY_MEDIANS: f64 = 2.0;
/// The mean of fewer rows is noisy, so its moves count for less: at the default `tol`, a move within a
/// third of its standard error is rest. Text embeddings otherwise take twice as long, for no gain.
pub const PRECISE_ROWS: f64 = 1000.0;

// ---- Covariances ----

/// The degrees of freedom of the fitted mixture. At 4, ecoli's ARI is 0.1 lower.
pub const DOF: f64 = 10.0;
/// Those of the search with one shared covariance. At 10, it mislabels half as many letters again.
pub const SEARCH_DOF: f64 = 4.0;
/// The most of a covariance that is the cluster's own; the rest is the pooled one. At 1, the ARI is
/// 0.03 lower, and a cluster can close in on copies of one row.
pub const OWN_SHARE: f64 = 0.8;
/// No axis of a cluster is over 100 times as long as another, so a flat cluster has a finite density.
pub const MAX_EIGENVALUE_RATIO: f64 = 1e4;
/// EM steps for each start. With 12, more letters are mislabelled.
pub const EM_STEPS: usize = 20;
/// Work limit: random starts × the multiply-adds of one E step.
pub const EM_WORK: usize = 20_000_000;
/// A random start has this share of the covariance of all rows. With the round fit's variance in its
/// place, a sixth more letters are mislabelled.
pub const START_VARIANCE: f64 = 0.1;

/// EM is at rest once a step changes the mean log-likelihood of a row by less than this. It saves the
/// steps that separated clusters do not need.
pub const EM_REST: f64 = 1e-4;
/// For each level of a category, a cluster counts this many more rows that are like the whole table's,
/// so that no share is 0. At 0.01, the ARI of the mixed tables is the same within 0.01.
pub const PRIOR_ROWS: f64 = 1.0;
/// The many starts of `segment` are halved until this many are left, for the same ARI in less time.
/// The few starts of `cluster` all run to their rest: halving those mislabels a third more letters.
pub const FINALISTS: usize = 3;
/// A second search has this share of the usual pull toward a sphere. Without it, the ARI of crabs, whose
/// columns all measure size, is 0.2 lower. With it alone, that of ecoli and olive is 0.14 lower.
pub const LOOSE_FIRMNESS: f64 = 0.05;

// ---- Tables, with the ARI of `benches/segments.py` ----

/// This share at each end of a column is moved inward before its skewness is judged, so that corrupt
/// cells neither call for a curve nor, by being negative, rule one out.
pub const WINSOR_SHARE: f64 = 0.02;
/// Amounts that are more skewed get a log-like curve. With none, the ARI of the tables of numbers is 0.014
/// lower, and that of gjovik_plants 0.3.
pub const MOST_SKEWNESS: f64 = 1.0;
/// The most levels of a category, unless the user has named it one. It bounds the time and the memory.
pub const MOST_LEVELS: usize = 32;
/// Whole numbers with at most this many values are a category. As numbers, clusters close in on single
/// values, and the ARI of heart is 0.09 lower at 2.
pub const FEW_VALUES: usize = 4;
/// More columns of numbers are reduced to components. At 60, the ARI of gjovik_plants is 0.08 lower.
pub const WIDE_COLUMNS: usize = 32;
/// The most components. With 10, the ARI of the wide tables is 0.06 lower, and 40 add only time.
pub const COMPONENTS: usize = 20;
/// There are at least this many rows for each component. Without that, the ARI of the wide tables is
/// 0.08 lower, all of it on gene_khan.
pub const ROWS_PER_COMPONENT: usize = 8;
/// A wide table's columns share a unit if nine in ten are at most this many times as wide as the median
/// one. With a scale for each, the ARI of the wide tables is 0.13 lower.
pub const ALIKE_SPREADS: f64 = 3.0;
/// `segment` makes this many times the starts of `cluster`. At 2, two seeds agree by 0.01 less.
pub const SEGMENT_EFFORT: usize = 4;
/// The most rows of each of the quick fits that score k and measure stability, which bounds their time.
pub const RESAMPLE_ROWS: usize = 2048;
/// The silhouette of n rows is taken to have a standard error of this over √n. If `segment` does not
/// allow for that, the seed alone moves k from 6 to 9 on a table of 200 shoppers.
pub const SILHOUETTE_DEVIATION: f64 = 0.2;

// ---- Cut-offs and scores ----

/// A cut-off is this many robust standard deviations above the median, which flags under 0.05% of a
/// Gaussian. Saved models score incomplete rows by it, so it must not change.
pub const CUTOFF_DEVIATIONS: f64 = 4.0;
/// The degrees of freedom that Gaussian rows get, so that even their probabilities are robust. Saved
/// models rely on it too.
pub const LIGHTEST_DOF: f64 = 24.0;
/// A small cluster is part of a large one within this many of that one's median distances. At 0, the
/// AUC at k = 8 is 0.014 lower.
pub const NEAR_IN_MEDIANS: f64 = 1.5;
/// A group's cut-off is at least this many times that of a remote member. At 1, the AUC for a rare
/// class is 0.04 lower, and at 3 flags are lost.
pub const REMOTE_LEAD: f64 = 2.0;
/// The estimator's inertia caps a distance at this many cut-offs. At 1, a small group with no centre
/// costs about what halving a large one gains, and a plot against k has no elbow.
pub const INERTIA_CUTOFFS: f64 = 3.0;
/// The estimator's score caps a squared distance at this quantile, so that outliers cannot decide a
/// search over settings. Saved estimators rely on it.
pub const SCORED_SHARE: f64 = 0.9;

// ---- Choosing k ----

/// A small cluster with fewer inliers is a clump of outliers. Five far copies must earn no cluster,
/// and at 8 the seven robusta samples among 43 coffees earn none.
pub const LEAST_CLUSTER_ROWS: f64 = 6.0;
/// Clusters of m rows must be this many more deviations apart, over about √m. At 0, a third of small
/// single clouds are split.
pub const CHANCE_DEVIATIONS: f64 = 3.0;
/// More groups are looked for up to this many times the largest candidate. Fifty groups that are
/// spread evenly over a square look like one cloud to ten centres, and to twenty.
pub const FAR_AHEAD: usize = 4;
/// In many columns and below this silhouette, separated groups do not rule out a coarser split. Without
/// it, families of paraphrases make the last candidate win on text embeddings.
pub const LEAST_SILHOUETTE: f64 = 0.25;
/// A direction of embeddings counts by this power of its variance. At 0 or at 0.75, the ARI at the
/// chosen k is 0.05 lower on banking77.
pub const DENSE_EMPHASIS: f64 = 0.5;
/// The same for sparse rows, where single words part every topic. At 0.5, the ARI is 0.03 lower.
pub const SPARSE_EMPHASIS: f64 = 0.75;
/// The single clouds that a split is compared with. Each takes as long as one candidate.
pub const REFERENCES: usize = 6;
/// A split must beat their mean log variance ratio by this many of their standard deviations.
pub const REFERENCE_DEVIATIONS: f64 = 2.5;
/// It must beat it by this much more, since no real cloud is exactly a Gaussian copula. At 0, twice as
/// many single clouds are split.
pub const LEAST_EXCESS: f64 = 0.05;

// ---- Size limits and refits, with the figures of `benches/production.py` ----

/// A row is far if its score is this many times that which all but the wild rows are within. At 3, the
/// error of equal clusters of ecoli is 7% higher. At 6, corrupt rows change more labels.
pub const FAR_SCORES: f64 = 4.0;
/// The starts of the centres under limits. With the plain fit's alone, the error of pendigits is 13% higher.
pub const LIMITED_STARTS: usize = 6;
/// They move on this many rows for each cluster, whose mean adds a share of 1 over this to the error.
pub const LIMITED_ROWS_PER_CLUSTER: usize = 500;
/// They rest when a step saves a share of the squared distances under this many times `tol`.
pub const LEAST_LIMITED_GAIN: f64 = 0.1;
/// A centre has drifted if it has moved this share of its rows' median distance, and more than chance. At
/// 0.25, a quarter of the refits on an unchanged table report a move.
pub const LEAST_DRIFT: f64 = 0.5;
/// A fresh search is clearly better if it lowers the variance by this share, which is rare on an unchanged table.
pub const CLEAR_GAIN: f64 = 0.15;
/// A new group and the old centres have outlier scores above this for each other. Just above 1 lies a
/// cluster's own tail.
pub const NEW_GROUP_SCORE: f64 = 1.5;

// ---- Streams ----

/// A refit sees outliers as at most this share of the weight. At a third, a far cloud of them takes a
/// centre from separate clusters.
pub const MOST_OUTLYING: f64 = 0.2;
/// The centres follow once a cluster has grown by this share, and the search runs again once this
/// share of the weight is new. So n rows take O(log n) refits.
pub const NEW_SHARE: f64 = 0.5;
/// Rows that fit badly bring a search once they are this share of the weight. Without that, the ARI
/// of tables that arrive sorted by class is 0.08 lower.
pub const LATE_SHARE: f64 = 1.0 / 30.0;
/// Rows fit badly when this much more than half of them score above their cluster's median. A smaller
/// excess is the noise of that median.
pub const MISFIT_ALLOWANCE: f64 = 0.1;

// ---- The screened trimmed mean ----

/// The rows nearest to the coordinatewise median, which are tried as the middle of the ball.
pub const CENTRAL_CANDIDATES: usize = 32;
/// Rows from all over, for sets whose median lies between groups. Any row of the best ball has at most
/// twice its radius, and all of these miss that ball with probability at most `delta^16`.
pub const SAMPLED_CANDIDATES: usize = 16;
