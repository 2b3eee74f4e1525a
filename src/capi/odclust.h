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

// Values are `double`.
#define ODCLUST_FLOAT64 0

// Values are `float`.
#define ODCLUST_FLOAT32 1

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
} OdclustStatus;

// The result of a fit. What its accessors return lives until `odclust_fit_free`.
typedef struct OdclustFit OdclustFit;

// Labels and scores rows of either type. Threads may share one.
typedef struct OdclustModel OdclustModel;

// A row-major table, which the library only reads and never keeps.
typedef struct OdclustRows {
  // `n_rows * n_features` values.
  const void *values;
  // The number of rows.
  size_t n_rows;
  // The number of columns.
  size_t n_features;
  // `ODCLUST_FLOAT64` or `ODCLUST_FLOAT32`.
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
} OdclustOptions;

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

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The library's version, such as "0.1.0".
const char *odclust_version(void);

// Clusters the rows. `weights` is null or one for each row, and null `options` are the defaults.
enum OdclustStatus odclust_cluster(const struct OdclustRows *rows,
                                   const double *weights,
                                   size_t n_clusters,
                                   const struct OdclustOptions *options,
                                   struct OdclustFit **fit);

// The fit's model, which the fit owns.
const struct OdclustModel *odclust_fit_model(const struct OdclustFit *fit);

// Each row's cluster, from 0.
const uint32_t *odclust_fit_labels(const struct OdclustFit *fit);

// Whether each row is an outlier.
const bool *odclust_fit_outliers(const struct OdclustFit *fit);

// The number of centre updates.
size_t odclust_fit_n_iter(const struct OdclustFit *fit);

// Whether the centres settled.
bool odclust_fit_converged(const struct OdclustFit *fit);

// The fit's warning number `index`, from 0, or null past the last.
const char *odclust_fit_warning(const struct OdclustFit *fit, size_t index);

// What has changed, or null unless the fit started from `ODCLUST_INIT_MODEL`.
const struct OdclustDrift *odclust_fit_drift(const struct OdclustFit *fit);

// Frees a fit and its model.
void odclust_fit_free(struct OdclustFit *fit);

// The number of clusters.
size_t odclust_model_n_clusters(const struct OdclustModel *model);

// The number of columns that rows must have.
size_t odclust_model_n_features(const struct OdclustModel *model);

// The `ODCLUST_METRIC_` constant that the model was fitted with.
uint32_t odclust_model_metric(const struct OdclustModel *model);

// The centres: `n_clusters * n_features` row-major values, which the model owns.
const double *odclust_model_centers(const struct OdclustModel *model);

// The score above which a row is an outlier.
double odclust_model_outlier_threshold(const struct OdclustModel *model);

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

// Writes to `shares` each column's share of each row's squared distance to its centre:
// `n_rows * n_features` row-major values.
enum OdclustStatus odclust_model_explain(const struct OdclustModel *model,
                                         const struct OdclustRows *rows,
                                         size_t n_threads,
                                         double *shares);

// Writes a model file, which Python and Rust also read.
enum OdclustStatus odclust_model_save(const struct OdclustModel *model, const char *path);

// Reads a model file.
enum OdclustStatus odclust_model_load(const char *path, struct OdclustModel **model);

// Frees a model from `odclust_model_load`.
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

// Why this thread's latest failed call failed, or "". Valid until its next failure.
const char *odclust_last_error(void);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* ODCLUST_H */
