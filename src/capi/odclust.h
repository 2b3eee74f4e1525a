// odclust: clustering that stays right under heavy tails and outliers.
//
// After a status other than ODCLUST_STATUS_OK, odclust_last_error() gives the cause and the handle
// to be made is null. Given a null handle, accessors return null or 0 and the free functions do
// nothing. An n_threads of 0 uses the available cores.

#ifndef ODCLUST_H
#define ODCLUST_H

// Generated from src/capi by `make header`.

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Start from a robust search on a sample.
#define ODCLUST_INIT_AUTO 0

// Start from the paper's IOD.
#define ODCLUST_INIT_IOD 1

// Start from k-means++.
#define ODCLUST_INIT_KMEANS_PLUSPLUS 2

// Start from random rows.
#define ODCLUST_INIT_RANDOM 3

// Start from `centers`.
#define ODCLUST_INIT_CENTERS 4

// Refit `model`, and keep its numbering.
#define ODCLUST_INIT_MODEL 5

// Label by Euclidean distance.
#define ODCLUST_COVARIANCE_SPHERICAL 0

// Give each cluster a covariance matrix.
#define ODCLUST_COVARIANCE_FULL 1

// Only for `odclust_segment`: covariance matrices, unless a column of numbers has a weight.
#define ODCLUST_COVARIANCE_AUTO 2

// The trimmed mean tries a few promising rows as the centre of its ball.
#define ODCLUST_METHOD_SCREENED 0

// The trimmed mean tries every row, in quadratic time.
#define ODCLUST_METHOD_EXACT 1

// Measure by the length of the difference.
#define ODCLUST_METRIC_EUCLIDEAN 0

// Measure by one minus the cosine. Centres have unit length, and a row of zeros is an outlier.
#define ODCLUST_METRIC_COSINE 1

// A NaN is an error.
#define ODCLUST_MISSING_ERROR 0

// A NaN is a cell that was not observed. A row with nothing observed is an outlier of cluster 0.
#define ODCLUST_MISSING_IGNORE 1

// Stop work that gains little, and show a row only the likely centres while they move.
#define ODCLUST_EFFORT_AUTO 0

// For an index, where time matters more than the last few percent of the error.
#define ODCLUST_EFFORT_LOW 1

// Take none of the shortcuts of `ODCLUST_EFFORT_AUTO`.
#define ODCLUST_EFFORT_HIGH 2

// No step has finished since the callback last ran. `done` and `total` are 0.
#define ODCLUST_STAGE_BUSY 0

// Looking for starting centres.
#define ODCLUST_STAGE_START 1

// Iterating. The total is the iteration limit, and most fits stop well short of it.
#define ODCLUST_STAGE_ITERATE 2

// Labelling the rows.
#define ODCLUST_STAGE_LABEL 3

// Refitting resamples, for the stability of segments.
#define ODCLUST_STAGE_RESAMPLE 4

// Values are `double`.
#define ODCLUST_FLOAT64 0

// Values are `float`.
#define ODCLUST_FLOAT32 1

// `values` points to one `OdclustSparse`.
#define ODCLUST_SPARSE 2

// `values` points to one `OdclustColumn` for each column.
#define ODCLUST_TABLE 3

// There is only one segment.
#define ODCLUST_SEPARATION_NONE 0

// The segments are separate groups.
#define ODCLUST_SEPARATION_SEPARATE 1

// The segments are groups that overlap.
#define ODCLUST_SEPARATION_OVERLAPPING 2

// The segments are slices of one cloud.
#define ODCLUST_SEPARATION_SLICES 3

// `values` has a `double` for each row, and NaN is a missing value.
#define ODCLUST_COLUMN_NUMBERS 0

// `values` has an `int32_t` for each row: a place in `levels`, or any negative number if missing.
#define ODCLUST_COLUMN_CATEGORY 1

// `values` has a `const char *` for each row, which is null if missing. `odclust_segment` decides
// whether the texts are levels, numerals, dates, ids or prose.
#define ODCLUST_COLUMN_TEXT 2

// The column holds dates or times, which are left out. `values` is not read.
#define ODCLUST_COLUMN_DATES 3

// The column holds anything else, and is left out. `values` is not read.
#define ODCLUST_COLUMN_OTHER 4

// Decide from the cells how to use the column.
#define ODCLUST_ROLE_AUTO 0

// The column is used as numbers.
#define ODCLUST_ROLE_NUMBER 1

// The column is used as numbers on a log-like curve.
#define ODCLUST_ROLE_LOG 2

// The column is used as a category.
#define ODCLUST_ROLE_CATEGORY 3

// The column names the rows, and is left out.
#define ODCLUST_ROLE_ID 4

// The column is left out.
#define ODCLUST_ROLE_IGNORE 5

// How a call ended. A later release may add failures.
typedef enum OdclustStatus {
  // Success.
  ODCLUST_STATUS_OK = 0,
  // A pointer, a size, the data or an option is not valid.
  ODCLUST_STATUS_INVALID_INPUT = 1,
  // The request is past a documented limit.
  ODCLUST_STATUS_LIMIT_EXCEEDED = 2,
  // An allocation failed.
  ODCLUST_STATUS_OUT_OF_MEMORY = 3,
  // The file is not a model that this release can read.
  ODCLUST_STATUS_INVALID_MODEL = 4,
  // A file could not be read or written.
  ODCLUST_STATUS_IO_ERROR = 5,
  // Threads could not be started, or odclust has a bug.
  ODCLUST_STATUS_INTERNAL_ERROR = 6,
  // The callback of `odclust_set_progress` returned true.
  ODCLUST_STATUS_CANCELLED = 7,
} OdclustStatus;

// The result of a fit. What its accessors return lives until `odclust_fit_free`.
typedef struct OdclustFit OdclustFit;

// Labels and scores rows of any form. Threads may share one. What its accessors return lives as long
// as it does.
typedef struct OdclustModel OdclustModel;

// Clusters batches of rows in bounded memory. While one thread changes it, no other may use it.
typedef struct OdclustStream OdclustStream;

// Bytes that the library has allocated. Free them with `odclust_bytes_free`.
typedef struct OdclustBytes {
  // `size` bytes, with no terminating zero.
  const void *data;
  // The number of bytes.
  size_t size;
} OdclustBytes;

// Rows, which the library only reads and never keeps.
typedef struct OdclustRows {
  // `n_rows * n_features` row-major values, or what `dtype` says.
  const void *values;
  // The number of rows.
  size_t n_rows;
  // The number of columns.
  size_t n_features;
  // `ODCLUST_FLOAT64`, `ODCLUST_FLOAT32`, `ODCLUST_SPARSE` or `ODCLUST_TABLE`.
  uint32_t dtype;
} OdclustRows;

// Settings. Fill it with `odclust_options_init`, then change fields.
typedef struct OdclustOptions {
  // The size of this struct in the caller's header. Do not change it.
  size_t size;
  // 0 uses the available cores. Results do not depend on it.
  size_t n_threads;
  // An `ODCLUST_INIT_` constant.
  uint32_t init;
  // An `ODCLUST_COVARIANCE_` constant.
  uint32_t covariance;
  // An `ODCLUST_METHOD_` constant.
  uint32_t method;
  // Whether to divide each column by a robust measure of its spread.
  bool scale;
  // `n_clusters * n_features` values for `ODCLUST_INIT_CENTERS`, and otherwise null.
  const double *centers;
  // The share of each cluster that its mean leaves out, in [0, 0.5).
  double delta;
  // The score above which a row is an outlier.
  double outlier_threshold;
  // The number of rows that the start sees. 0 chooses it, and `SIZE_MAX` takes all.
  size_t sample_size;
  // The most centre updates.
  size_t max_iter;
  // How little the centres must move for a fit to stop.
  double tol;
  // Seeds every random choice, as Python's `random_state` does.
  uint64_t seed;
  // IOD: the least share of the rows in one cluster. NaN is `1 / (2 * n_clusters)`.
  double alpha;
  // IOD: the size of the neighbourhood that finds a centre. 0 derives it from `alpha`.
  size_t m1;
  // IOD: the number of rows between splits. 0 derives it from `alpha`.
  size_t m;
  // IOD: the share of each group that its radius leaves out. NaN derives it from `alpha`.
  double beta;
  // IOD: refuse above this estimate of the work. Infinity lifts the limit.
  double max_work;
  // An `ODCLUST_METRIC_` constant.
  uint64_t metric;
  // The share of the rows to flag, in (0, 0.5], in place of `outlier_threshold`. NaN is none.
  double contamination;
  // An `ODCLUST_MISSING_` constant. The model remembers it.
  uint64_t missing;
  // The least size of a cluster, in rows or below 1 as a share. NaN is none.
  double min_cluster_size;
  // An `ODCLUST_EFFORT_` constant.
  uint64_t effort;
  // The model for `ODCLUST_INIT_MODEL`, and otherwise null.
  const struct OdclustModel *model;
  // Null, or the clusters' least sizes, in rows or in the sum of their weights.
  const double *size_min;
  // Null, or their greatest sizes.
  const double *size_max;
  // The number of values in each of those two: 1, which serves every cluster, or `n_clusters`.
  size_t n_sizes;
  // Null, or a name for each column, which the model keeps. A table brings its own.
  const char *const *feature_names;
} OdclustOptions;

// One piece of a message.
typedef struct OdclustTerm {
  // "text", "data" (the rows that were passed), "option", "row", "column" or "cluster".
  const char *kind;
  // The text, the option's name, or the number of the row, column or cluster, from 0.
  const char *name;
  // A value of the option, or "".
  const char *value;
} OdclustTerm;

// An error or a warning. From its terms, a binding can write it in its own language's way: with
// its own names for the options, say, or with rows that count from 1.
typedef struct OdclustMessage {
  // "error", or for a warning "candidates", "code", "convergence", "drift", "empty", "remote",
  // "scale" or "small". A later release may add kinds.
  const char *kind;
  // The whole message.
  const char *text;
  // The same message in pieces.
  const struct OdclustTerm *terms;
  // The number of pieces.
  size_t n_terms;
} OdclustMessage;

// The scores of the candidate numbers of clusters. Only the library allocates one.
typedef struct OdclustChoice {
  // The chosen number of clusters. It is 1 for a single cloud, if 1 is a candidate.
  size_t best;
  // The best candidate above 1, or 0 if the rows can fill none.
  size_t best_split;
  // The numbers that were tried.
  const size_t *candidates;
  // One for each candidate. Higher is better, and minus infinity marks one that the rows cannot fill.
  const double *scores;
  // The number of candidates.
  size_t n_candidates;
  // What the caller should know.
  const struct OdclustMessage *warnings;
  // The number of warnings.
  size_t n_warnings;
} OdclustChoice;

// How a refit differs from the model that it started from. Each array has a value for each cluster, and
// belongs to the fit.
typedef struct OdclustDrift {
  // How far each centre has moved, over the median distance of its rows from it.
  const double *moves;
  // Whether each move is large, and more than chance.
  const bool *has_moved;
  // Each cluster's share of the rows in the old model.
  const double *old_shares;
  // The same in the new one.
  const double *shares;
  // The share of the rows to which both models give the same label.
  double kept_share;
  // The share of the rows in a separate group that both models flag, or 0 if there is none.
  double new_group_share;
  // The share by which a fresh search would lower the variance within the clusters.
  double search_gain;
  // Whether that gain is clear.
  bool is_outdated;
} OdclustDrift;

// What `odclust_segment` decided and found. Only the library allocates one.
typedef struct OdclustSegmentation {
  // For each column of the table, the `ODCLUST_ROLE_` constant for how it was used.
  const uint32_t *roles;
  // Every decision that was made, in sentences.
  const char *const *notes;
  // The number of notes.
  size_t n_notes;
  // The score of each number of segments, or null if there was only one candidate.
  const struct OdclustChoice *choice;
  // For each segment, how much of it comes back in resamples, from 0 to 1. It is null without any.
  const double *stability;
  // An `ODCLUST_SEPARATION_` constant.
  uint32_t separation;
} OdclustSegmentation;

// Is told that `done` of the `total` steps of an `ODCLUST_STAGE_` have finished, and returns true
// to cancel the call. It must return: no `longjmp` or C++ exception may leave it.
typedef bool (*OdclustProgress)(uint32_t stage, size_t done, size_t total, void *context);

// The settings of `odclust_segment`. Fill it with `odclust_segment_options_init`, then change fields.
typedef struct OdclustSegmentOptions {
  // The size of this struct in the caller's header. Do not change it.
  size_t size;
  // 0 uses the available cores. Results do not depend on it.
  size_t n_threads;
  // The numbers of segments to choose among, if `n_clusters` is 0. Null is 2 to 10.
  const size_t *candidates;
  // The number of candidates.
  size_t n_candidates;
  // An `ODCLUST_COVARIANCE_` constant, by default `ODCLUST_COVARIANCE_AUTO`.
  uint64_t covariance;
  // The least size of a segment, in rows or below 1 as a share. NaN is none.
  double min_cluster_size;
  // The score above which a row is an outlier.
  double outlier_threshold;
  // The share of the sample to flag, in (0, 0.5], in place of `outlier_threshold`. NaN is none.
  double contamination;
  // The number of rows that are fitted. 0 is 16,384, or 160 for each segment if that is more, and
  // `SIZE_MAX` takes all. Every row is labelled in any case.
  size_t sample_size;
  // How many resamples are refitted to measure stability. The default, 0, skips that work.
  size_t n_resamples;
  // Seeds every random choice, as Python's `random_state` does.
  uint64_t seed;
  // Null, or the model of an earlier `odclust_segment`, to refit with its numbering and its columns.
  const struct OdclustModel *model;
} OdclustSegmentOptions;

// One column of a table. All text is UTF-8. A field that is not needed can be left at zero, and
// only `odclust_segment` reads `role`, `weight` and `missing_values`.
typedef struct OdclustColumn {
  // The name by which a model finds the column. If all are null, columns go by their position.
  const char *name;
  // The cells, as `kind` says.
  const void *values;
  // An `ODCLUST_COLUMN_` constant.
  uint32_t kind;
  // An `ODCLUST_ROLE_` constant.
  uint32_t role;
  // The names of a category's levels.
  const char *const *levels;
  // The number of levels.
  size_t n_levels;
  // How much the column counts, where the others count 1. 0 gives it no weight of its own.
  double weight;
  // Null, or the numerals and texts that mean "missing", in place of those that are detected.
  const char *const *missing_values;
  // The number of those.
  size_t n_missing_values;
} OdclustColumn;

// Compressed sparse rows. Row `i` has the `values` from `offsets[i]` up to `offsets[i + 1]`, and its
// other cells are 0. A row's columns may be in any order, and the values of a repeated one add up.
typedef struct OdclustSparse {
  // `n_values` values.
  const void *values;
  // The column of each value, from 0.
  const void *columns;
  // `n_rows + 1` places among the values.
  const void *offsets;
  // The number of values.
  size_t n_values;
  // The size in bytes of each integer in `columns`: 4 or 8.
  size_t column_size;
  // The size in bytes of each integer in `offsets`: 4 or 8.
  size_t offset_size;
  // `ODCLUST_FLOAT64` or `ODCLUST_FLOAT32`.
  uint32_t dtype;
} OdclustSparse;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The library's version, as major.minor.patch.
const char *odclust_version(void);

// Frees the bytes of a saved model or stream.
void odclust_bytes_free(struct OdclustBytes *bytes);

// Scores each of `n_candidates` numbers of clusters. Free the result with `odclust_choice_free`.
//
// `weights` and `options` may be null. Of the options it uses `n_threads`, `metric`, `covariance`,
// `scale`, `missing`, `min_cluster_size`, `sample_size` and `seed`.
enum OdclustStatus odclust_choose_k(const struct OdclustRows *rows,
                                    const double *weights,
                                    const size_t *candidates,
                                    size_t n_candidates,
                                    const struct OdclustOptions *options,
                                    struct OdclustChoice **choice);

// Frees the result of `odclust_choose_k`.
void odclust_choice_free(struct OdclustChoice *choice);

// Clusters the rows. `weights` is null or one for each row, and null `options` are the defaults.
//
// A table must hold only numbers, unless this refits a model that reads other columns.
enum OdclustStatus odclust_cluster(const struct OdclustRows *rows,
                                   const double *weights,
                                   size_t n_clusters,
                                   const struct OdclustOptions *options,
                                   struct OdclustFit **fit);

// The fit's model, which the fit owns.
const struct OdclustModel *odclust_fit_model(const struct OdclustFit *fit);

// Each row's cluster, from 0. A stream's snapshot has none, and gives null.
const uint32_t *odclust_fit_labels(const struct OdclustFit *fit);

// Whether each row is an outlier, or null if there are no labels.
const bool *odclust_fit_outliers(const struct OdclustFit *fit);

// The number of centre updates. Segments and streams do not count them, and give 0.
size_t odclust_fit_n_iter(const struct OdclustFit *fit);

// Whether the centres settled. Segments and streams give true.
bool odclust_fit_converged(const struct OdclustFit *fit);

// The fit's warning number `index`, from 0, or null past the last.
const char *odclust_fit_warning(const struct OdclustFit *fit, size_t index);

// The same warning with its kind, and in pieces.
const struct OdclustMessage *odclust_fit_warning_message(const struct OdclustFit *fit,
                                                         size_t index);

// What has changed, or null unless this is a refit of a model.
const struct OdclustDrift *odclust_fit_drift(const struct OdclustFit *fit);

// What `odclust_segment` decided and found, or null for any other fit.
const struct OdclustSegmentation *odclust_fit_segmentation(const struct OdclustFit *fit);

// Frees a fit and its model.
void odclust_fit_free(struct OdclustFit *fit);

// The number of clusters.
size_t odclust_model_n_clusters(const struct OdclustModel *model);

// The number of columns that rows must have.
size_t odclust_model_n_features(const struct OdclustModel *model);

// The `ODCLUST_METRIC_` constant that the model was fitted with.
uint32_t odclust_model_metric(const struct OdclustModel *model);

// The centres: `n_clusters * n_features` row-major values, in the data's own units. In a category,
// a centre has the index of its commonest level.
const double *odclust_model_centers(const struct OdclustModel *model);

// The score above which a row is an outlier.
double odclust_model_outlier_threshold(const struct OdclustModel *model);

// For each cluster, the distance at which a row's outlier score is 1.
const double *odclust_model_cutoffs(const struct OdclustModel *model);

// Each cluster's share of the rows.
const double *odclust_model_weights(const struct OdclustModel *model);

// What each column is divided by, or null unless `odclust_cluster` scaled them.
const double *odclust_model_scale(const struct OdclustModel *model);

// One square matrix for each cluster, or null if the clusters are round. They are in the data's own
// units, or for segments in those of the encoded numbers.
const double *odclust_model_covariances(const struct OdclustModel *model);

// The number of rows, and of columns, in each of those matrices.
size_t odclust_model_covariance_size(const struct OdclustModel *model);

// The name of a column, from 0, or null if it has none.
const char *odclust_model_feature_name(const struct OdclustModel *model, size_t column);

// A category's level number `index`, from 0, or null past the last. A column of numbers has none.
// If rare levels were pooled, the last is "(other)".
const char *odclust_model_level(const struct OdclustModel *model, size_t column, size_t index);

// Writes a model file, which Python, R and Rust also read.
enum OdclustStatus odclust_model_save(const struct OdclustModel *model, const char *path);

// Reads a model file.
enum OdclustStatus odclust_model_load(const char *path, struct OdclustModel **model);

// Makes the bytes of a model file, which are JSON.
enum OdclustStatus odclust_model_to_bytes(const struct OdclustModel *model,
                                          struct OdclustBytes **bytes);

// Reads the `size` bytes of a model file.
enum OdclustStatus odclust_model_from_bytes(const void *data,
                                            size_t size,
                                            struct OdclustModel **model);

// Frees a model from `odclust_model_load` or `odclust_model_from_bytes`.
void odclust_model_free(struct OdclustModel *model);

// Sets the defaults of Python's `cluster`. Pass `sizeof *options` as `size`.
enum OdclustStatus odclust_options_init(struct OdclustOptions *options, size_t size);

// Writes to `mean` the `n_features` values of the trimmed mean, by an `ODCLUST_METHOD_` constant.
enum OdclustStatus odclust_trimmed_mean(const struct OdclustRows *rows,
                                        double delta,
                                        uint32_t method,
                                        size_t n_threads,
                                        double *mean);

// Finds starting centres by the paper's search, in time exponential in `n_clusters`.
//
// It reads `n_threads` and the IOD fields of `options`, which may be null. It writes
// `n_clusters * n_features` values to `centers` and, unless they are null, the `n_clusters` rows
// that these are to `indices` and the sum of the groups' radii to `total_distance`.
enum OdclustStatus odclust_iod(const struct OdclustRows *rows,
                               size_t n_clusters,
                               const struct OdclustOptions *options,
                               double *centers,
                               size_t *indices,
                               double *total_distance);

// Runs the paper's iteration with the exact trimmed mean.
//
// It starts from `n_clusters * n_features` values in `centers`, or from one label for each row in
// `labels`, and the other is null. Python's defaults are `delta` 0.3, `max_iter` 100 and `tol` 0.
enum OdclustStatus odclust_cod(const struct OdclustRows *rows,
                               size_t n_clusters,
                               const double *centers,
                               const uint32_t *labels,
                               double delta,
                               size_t max_iter,
                               double tol,
                               size_t n_threads,
                               struct OdclustFit **fit);

// Writes each row's cluster to `labels`.
enum OdclustStatus odclust_model_predict(const struct OdclustModel *model,
                                         const struct OdclustRows *rows,
                                         size_t n_threads,
                                         uint32_t *labels);

// Writes to `scores` each row's distance to its centre, divided by that cluster's cut-off.
enum OdclustStatus odclust_model_outlier_scores(const struct OdclustModel *model,
                                                const struct OdclustRows *rows,
                                                size_t n_threads,
                                                double *scores);

// Writes to `flags` whether each row's score is above the model's threshold.
enum OdclustStatus odclust_model_is_outlier(const struct OdclustModel *model,
                                            const struct OdclustRows *rows,
                                            size_t n_threads,
                                            bool *flags);

// Writes to `probabilities` each row's probability of every cluster, under a Student-t
// distribution: `n_rows * n_clusters` row-major values.
enum OdclustStatus odclust_model_predict_proba(const struct OdclustModel *model,
                                               const struct OdclustRows *rows,
                                               size_t n_threads,
                                               double *probabilities);

// Writes to `distances` each row's distance to every centre, in the model's own measure:
// `n_rows * n_clusters` row-major values.
enum OdclustStatus odclust_model_transform(const struct OdclustModel *model,
                                           const struct OdclustRows *rows,
                                           size_t n_threads,
                                           double *distances);

// Writes to `shares` each of the model's columns' share of each row's squared distance to its
// centre: `n_rows * odclust_model_n_features(model)` row-major values.
enum OdclustStatus odclust_model_explain(const struct OdclustModel *model,
                                         const struct OdclustRows *rows,
                                         size_t n_threads,
                                         double *shares);

// Sets the callback for this thread's later calls, or removes it if `callback` is null.
//
// It runs on this thread, with `context`, after each step and otherwise about every 50 ms. A brief
// call may never run it. Calls that it makes to the library do not run it again.
void odclust_set_progress(OdclustProgress callback, void *context);

// Sets the defaults. Pass `sizeof *options` as `size`.
enum OdclustStatus odclust_segment_options_init(struct OdclustSegmentOptions *options, size_t size);

// Divides the rows of an `ODCLUST_TABLE` into segments, with no preparation. An `n_clusters` of 0
// chooses their number, and null `options` are the defaults.
//
// The fit's model takes tables like this one, and finds its columns in them by name.
enum OdclustStatus odclust_segment(const struct OdclustRows *table,
                                   size_t n_clusters,
                                   const struct OdclustSegmentOptions *options,
                                   struct OdclustFit **fit);

// Why this thread's latest failed call failed, or "". Valid until its next failure.
const char *odclust_last_error(void);

// The same error in pieces, or null if no call has failed. Valid for as long.
const struct OdclustMessage *odclust_last_error_message(void);

// Makes a stream for rows of `n_features` values, of `ODCLUST_FLOAT64` or `ODCLUST_FLOAT32`.
//
// A row's weight halves with each `half_life` rows that follow it, and NaN forgets no row.
// `options` may be null. Its `sample_size` is the number of ordinary rows to keep.
enum OdclustStatus odclust_stream_new(size_t n_clusters,
                                      size_t n_features,
                                      uint32_t dtype,
                                      double half_life,
                                      const struct OdclustOptions *options,
                                      struct OdclustStream **stream);

// Takes a batch of the stream's own value type, which for a table is `double`. `weights` is null or
// one for each row. After a failure, the stream is as it was, and the batch can be given again.
enum OdclustStatus odclust_stream_update(struct OdclustStream *stream,
                                         const struct OdclustRows *rows,
                                         const double *weights);

// The number of rows of positive weight that the stream has taken.
uint64_t odclust_stream_n_rows(const struct OdclustStream *stream);

// Copies the latest model and its warnings into a fit, which has no labels and no flags. This fails
// until the stream has had a distinct row for each cluster.
//
// With `measures_drift`, the fit of a stream that began from `ODCLUST_INIT_MODEL` also says what has
// changed since. That takes a fresh search of the rows that the stream keeps.
enum OdclustStatus odclust_stream_snapshot(const struct OdclustStream *stream,
                                           bool measures_drift,
                                           struct OdclustFit **fit);

// Saves the stream's state, which includes a sample of its rows but not its settings.
enum OdclustStatus odclust_stream_to_bytes(const struct OdclustStream *stream,
                                           struct OdclustBytes **bytes);

// Replaces the stream's state by one that was saved from a stream with the same settings.
enum OdclustStatus odclust_stream_restore(struct OdclustStream *stream,
                                          const void *data,
                                          size_t size);

// Frees a stream. Its snapshots stay valid.
void odclust_stream_free(struct OdclustStream *stream);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* ODCLUST_H */
