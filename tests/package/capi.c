// Driven by test_languages.py. Makes each bad call on dense rows, then prints the results of good ones.

#include "check.h"

static const double start[K * D] = {1, 1, 19, 1, 1, 19};

static void refuse_rows(const void *data, size_t n, size_t d, uint32_t dtype, const char *text) {
    OdclustRows bad = {data, n, d, dtype};
    OdclustFit *fit;
    double out[K * D];
    REFUSED(odclust_cluster(&bad, NULL, K, NULL, &fit), text);
    CHECK(fit == NULL);
    REFUSED(odclust_trimmed_mean(&bad, 0.3, ODCLUST_METHOD_EXACT, 0, out), text);
    REFUSED(odclust_iod(&bad, K, NULL, out, NULL, NULL), text);
}

#define REFUSE_OPTION(field, value, text)                                  \
    {                                                                      \
        OdclustOptions options = defaults();                               \
        options.field = value;                                             \
        REFUSED(odclust_cluster(&rows, NULL, K, &options, &fit), text);    \
    }

static void bad_calls(void) {
    OdclustFit *fit;
    OdclustModel *model;
    uint32_t labels[N] = {0};
    double out[K * D], holed[] = {0, 1, 2, NAN, 4, 5};

    refuse_rows(NULL, N, D, ODCLUST_FLOAT64, "rows.values is a null pointer");
    refuse_rows((char *)values + 1, 5, D, ODCLUST_FLOAT64, "not aligned");
    refuse_rows(values, SIZE_MAX / 2 + 2, 2, ODCLUST_FLOAT64, "overflows");
    refuse_rows(values, SIZE_MAX / 8, 1, ODCLUST_FLOAT64, "overflows");
    refuse_rows(values, 0, D, ODCLUST_FLOAT64, "no rows");
    refuse_rows(values, N, 0, ODCLUST_FLOAT64, "no columns");
    refuse_rows(values, N, D, 7, "rows.dtype");
    refuse_rows(holed, 3, D, ODCLUST_FLOAT64, "NaN at row 1, column 1");

    REFUSE_OPTION(size, 0, "odclust_options_init");
    REFUSE_OPTION(size, sizeof(OdclustOptions) + 8, "newer than the library");
    REFUSE_OPTION(init, 99, "options.init");
    REFUSE_OPTION(init, ODCLUST_INIT_CENTERS, "options.centers is a null pointer");
    REFUSE_OPTION(centers, start, "ODCLUST_INIT_CENTERS");
    REFUSE_OPTION(alpha, 0.2, "alpha, m1, m and beta apply only with init=\"iod\"");
    REFUSE_OPTION(m1, 20, "alpha, m1, m and beta apply only with init=\"iod\"");
    REFUSE_OPTION(m, 10, "alpha, m1, m and beta apply only with init=\"iod\"");
    REFUSE_OPTION(beta, 0.05, "alpha, m1, m and beta apply only with init=\"iod\"");
    REFUSE_OPTION(covariance, 99, "options.covariance");
    REFUSE_OPTION(method, 99, "options.method");
    REFUSE_OPTION(metric, 99, "options.metric");
    REFUSE_OPTION(missing, 99, "options.missing");
    REFUSE_OPTION(delta, 0.5, "delta");
    REFUSE_OPTION(contamination, 0.6, "contamination");
    REFUSE_OPTION(init, ODCLUST_INIT_MODEL, "options.model is a null pointer");
    REFUSE_OPTION(size_max, start, "size_max has room for 3 rows");
    REFUSE_OPTION(effort, 9, "effort");
    REFUSE_OPTION(min_cluster_size, -1.0, "min_cluster_size");
    REFUSE_OPTION(n_threads, SIZE_MAX, "n_threads");

    REFUSED(odclust_options_init(NULL, sizeof(OdclustOptions)), "options is a null pointer");
    REFUSED(odclust_cluster(NULL, NULL, K, NULL, &fit), "rows is a null pointer");
    REFUSED(odclust_cluster(&rows, NULL, K, NULL, NULL), "fit is a null pointer");
    REFUSED(odclust_cluster(&rows, NULL, N + 1, NULL, &fit), "301");
    REFUSED(odclust_cluster(&rows, NULL, 0, NULL, &fit), "n_clusters");
    REFUSED(odclust_cod(&rows, K, NULL, NULL, 0.3, 9, 0, 0, &fit), "exactly one");
    REFUSED(odclust_cod(&rows, K, NULL, labels, 0.3, 9, 0, 0, &fit), "n_clusters is 3");
    REFUSED(odclust_cod(&rows, SIZE_MAX, start, NULL, 0.3, 9, 0, 0, &fit), "overflows");
    REFUSED(odclust_model_predict(NULL, &rows, 0, labels), "model is a null pointer");
    REFUSED(odclust_model_explain(NULL, &rows, 0, out), "model is a null pointer");
    REFUSED(odclust_model_load(NULL, &model), "path is a null pointer");
    FAILS(odclust_model_load("absent.json", &model), ODCLUST_STATUS_IO_ERROR, "absent.json");
    FAILS(odclust_model_load("cut.json", &model), ODCLUST_STATUS_INVALID_MODEL, "not a valid");
    OdclustOptions hasty = defaults();
    hasty.max_work = 1;
    FAILS(odclust_iod(&rows, K, &hasty, out, NULL, NULL), ODCLUST_STATUS_LIMIT_EXCEEDED, "max_work");

    CHECK(!odclust_fit_labels(NULL) && !odclust_model_n_clusters(odclust_fit_model(NULL)));
    odclust_fit_free(NULL);
    odclust_model_free(NULL);
}

static void print_and_free(const char *name, OdclustFit *fit) {
    const OdclustModel *model = odclust_fit_model(fit);
    CHECK(odclust_model_n_clusters(model) == K && odclust_model_n_features(model) == D);
    double summary[] = {odclust_fit_n_iter(fit), odclust_fit_converged(fit),
                        odclust_model_outlier_threshold(model)};
    PRINT(name, odclust_model_centers(model), K * D);
    PRINT(name, odclust_fit_labels(fit), N);
    PRINT(name, odclust_fit_outliers(fit), N);
    PRINT(name, summary, 3);
    odclust_fit_free(fit);
}

int main(void) {
    CHECK(fread(values, sizeof values, 1, stdin) == 1);
    bad_calls();

    OdclustFit *fit;
    float narrow[N * D];
    double weights[N], out[K * D], total;
    uint32_t labels[N];
    size_t indices[K];
    for (int i = 0; i < N * D; i++) narrow[i] = (float)values[i];
    for (int i = 0; i < N; i++) weights[i] = 1 + i % 3, labels[i] = i / 100 % K;

    OK(odclust_cluster(&(OdclustRows){narrow, N, D, ODCLUST_FLOAT32}, NULL, K, NULL, &fit));
    print_and_free("float32", fit);

    OdclustOptions options = defaults();
    options.init = ODCLUST_INIT_CENTERS;
    options.centers = start;
    options.covariance = ODCLUST_COVARIANCE_FULL;
    options.scale = true;
    options.delta = 0.2;
    options.outlier_threshold = 0.5;
    OK(odclust_cluster(&rows, weights, K, &options, &fit));
    print_and_free("options", fit);

    options = defaults();
    options.metric = ODCLUST_METRIC_COSINE;
    OK(odclust_cluster(&rows, NULL, K, &options, &fit));
    CHECK(odclust_model_metric(odclust_fit_model(fit)) == ODCLUST_METRIC_COSINE);
    print_and_free("cosine", fit);

    double holed[N * D], scores[N];
    OdclustRows with_gaps = {holed, N, D, ODCLUST_FLOAT64};
    for (int i = 0; i < N * D; i++) holed[i] = i % 11 ? values[i] : NAN;
    options = defaults();
    options.missing = ODCLUST_MISSING_IGNORE;
    OK(odclust_cluster(&with_gaps, NULL, K, &options, &fit));
    OK(odclust_model_outlier_scores(odclust_fit_model(fit), &with_gaps, 0, scores));
    PRINT("gaps", scores, N);
    print_and_free("gaps", fit);

    double shares[N * D];
    options = defaults();
    options.contamination = 0.1;
    OK(odclust_cluster(&rows, weights, K, &options, &fit));
    OK(odclust_model_explain(odclust_fit_model(fit), &rows, 0, shares));
    PRINT("explain", shares, N * D);
    print_and_free("contamination", fit);

    const double most[K] = {151, 90, 60};
    options = defaults();
    options.size_max = most, options.n_sizes = K;
    OK(odclust_cluster(&rows, NULL, K, &options, &fit));
    CHECK(!odclust_fit_drift(fit) && !odclust_fit_drift(NULL));

    OdclustFit *refit;
    options = defaults();
    options.model = odclust_fit_model(fit);
    REFUSED(odclust_cluster(&rows, NULL, K, &options, &refit), "ODCLUST_INIT_MODEL");
    options.init = ODCLUST_INIT_MODEL;
    OK(odclust_cluster(&rows, NULL, K, &options, &refit));
    print_and_free("limits", fit);
    const OdclustDrift *drift = odclust_fit_drift(refit);
    PRINT("drift", drift->moves, K);
    PRINT("drift", drift->has_moved, K);
    PRINT("drift", drift->old_shares, K);
    PRINT("drift", drift->shares, K);
    PRINT("drift", &drift->kept_share, 1);
    print_and_free("refit", refit);

    OK(odclust_cod(&rows, K, start, NULL, 0.3, 1, 0, 0, &fit));
    CHECK(odclust_fit_warning(fit, 0) && !odclust_fit_warning(fit, 1));
    odclust_fit_free(fit);
    OK(odclust_cod(&rows, K, start, NULL, 0.3, 100, 0, 0, &fit));
    print_and_free("cod_centers", fit);
    OK(odclust_cod(&rows, K, NULL, labels, 0.3, 100, 0, 0, &fit));
    print_and_free("cod_labels", fit);

    OK(odclust_trimmed_mean(&rows, 0.25, ODCLUST_METHOD_EXACT, 0, out));
    PRINT("trimmed_mean", out, D);

    options = defaults();
    options.m1 = 20, options.m = 10, options.beta = 0.05;
    OK(odclust_iod(&rows, K, &options, out, indices, &total));
    PRINT("iod", out, K * D);
    PRINT("iod", indices, K);
    PRINT("iod", &total, 1);
    return 0;
}
