// Driven by test_languages.py. Covers sparse rows, streams, saved bytes, messages and the callback.

#include "check.h"

static double stored[N * D];
static int32_t columns[N * D];
static int64_t offsets[N + 1];

// The rows, without their negative cells.
static OdclustSparse positive_part(void) {
    size_t n_values = 0;
    for (int i = 0; i < N * D; i++) {
        if (values[i] > 0) stored[n_values] = values[i], columns[n_values++] = i % D;
        offsets[i / D + 1] = n_values;
    }
    return (OdclustSparse){stored, columns, offsets, n_values, 4, 8, ODCLUST_FLOAT64};
}

static void sparse_rows(void) {
    OdclustSparse sparse = positive_part();
    OdclustRows given = {&sparse, N, D, ODCLUST_SPARSE};
    OdclustOptions options = defaults();
    options.feature_names = (const char *[]){"a", "b"};
    OdclustFit *fit;
    OK(odclust_cluster(&given, NULL, K, &options, &fit));
    PRINT("sparse", odclust_fit_labels(fit), N);

    OdclustBytes *bytes;
    OdclustModel *model;
    OK(odclust_model_to_bytes(odclust_fit_model(fit), &bytes));
    odclust_fit_free(fit);
    FAILS(odclust_model_from_bytes(bytes->data, bytes->size - 9, &model), ODCLUST_STATUS_INVALID_MODEL, "EOF");
    OK(odclust_model_from_bytes(bytes->data, bytes->size, &model));
    odclust_bytes_free(bytes);
    CHECK(!strcmp(odclust_model_feature_name(model, 1), "b") && !odclust_model_feature_name(model, 2));
    CHECK(!odclust_model_level(model, 0, 0) && !odclust_model_covariances(model) && !odclust_model_scale(model));

    double table[N * K];
    bool flags[N];
    OK(odclust_model_predict_proba(model, &given, 0, table));
    PRINT("sparse", table, N * K);
    OK(odclust_model_transform(model, &given, 0, table));
    PRINT("sparse", table, N * K);
    OK(odclust_model_is_outlier(model, &given, 0, flags));
    PRINT("sparse", flags, N);
    PRINT("sparse", odclust_model_cutoffs(model), K);
    PRINT("sparse", odclust_model_weights(model), K);
    OK(odclust_trimmed_mean(&given, 0.3, ODCLUST_METHOD_EXACT, 0, table));
    PRINT("sparse", table, D);

    sparse.column_size = 2;
    REFUSED(odclust_model_transform(model, &given, 0, table), "must be 4 or 8");
    sparse.column_size = 4, sparse.dtype = ODCLUST_SPARSE;
    REFUSED(odclust_model_transform(model, &given, 0, table), "sparse.dtype");
    sparse.dtype = ODCLUST_FLOAT64, columns[0] = -1;
    REFUSED(odclust_model_transform(model, &given, 0, table), "negative");
    columns[0] = 0, sparse.n_values--;
    REFUSED(odclust_model_transform(model, &given, 0, table), "point outside");
    odclust_model_free(model);
}

static void choice_of_k(void) {
    const size_t candidates[] = {1, 2, 3};
    OdclustChoice *choice;
    OdclustOptions options = defaults();
    options.init = ODCLUST_INIT_RANDOM;
    REFUSED(odclust_choose_k(&rows, NULL, candidates, 3, &options, &choice), "ODCLUST_INIT_AUTO");
    REFUSED(odclust_choose_k(&rows, NULL, NULL, 0, NULL, &choice), "candidates");
    OK(odclust_choose_k(&rows, NULL, candidates, 3, NULL, &choice));
    CHECK(choice->best == 3 && choice->best_split == 3 && choice->candidates[1] == 2);
    CHECK(choice->n_warnings == 1 && !strcmp(choice->warnings->kind, "candidates"));
    PRINT("choice", choice->scores, (int)choice->n_candidates);
    odclust_choice_free(choice);
}

static void streams(void) {
    OdclustStream *stream, *resumed;
    OdclustFit *first, *last;
    OdclustBytes *bytes;
    const OdclustRows head = {values, 250, D, ODCLUST_FLOAT64};
    const OdclustRows tail = {values + 250 * D, N - 250, D, ODCLUST_FLOAT64};

    REFUSED(odclust_stream_new(K, D, ODCLUST_TABLE, NAN, NULL, &stream), "dtype");
    REFUSED(odclust_stream_new(K, D, ODCLUST_FLOAT64, 0, NULL, &stream), "half_life");
    OK(odclust_stream_new(K, D, ODCLUST_FLOAT64, 500, NULL, &stream));
    REFUSED(odclust_stream_snapshot(stream, false, &first), "no model yet");
    REFUSED(odclust_stream_update(stream, &(OdclustRows){values, 9, D, ODCLUST_FLOAT32}, NULL), "value type");
    REFUSED(odclust_stream_update(stream, &(OdclustRows){values, 9, 1, ODCLUST_FLOAT64}, NULL), "columns");
    OK(odclust_stream_update(stream, &head, NULL));
    OK(odclust_stream_snapshot(stream, true, &first));
    CHECK(!odclust_fit_labels(first) && !odclust_fit_outliers(first) && !odclust_fit_drift(first));
    OK(odclust_stream_to_bytes(stream, &bytes));
    odclust_stream_free(stream);

    OK(odclust_stream_new(K, D, ODCLUST_FLOAT64, 500, NULL, &resumed));
    REFUSED(odclust_stream_restore(resumed, bytes->data, bytes->size / 2), "damaged");
    OK(odclust_stream_restore(resumed, bytes->data, bytes->size));
    odclust_bytes_free(bytes);
    OK(odclust_stream_update(resumed, &tail, NULL));
    CHECK(odclust_stream_n_rows(resumed) == N);
    OK(odclust_stream_snapshot(resumed, false, &last));
    odclust_stream_free(resumed);
    PRINT("stream", odclust_model_centers(odclust_fit_model(last)), K * D);
    odclust_fit_free(last);

    OdclustOptions options = defaults();
    options.init = ODCLUST_INIT_MODEL, options.model = odclust_fit_model(first);
    OK(odclust_stream_new(K, D, ODCLUST_FLOAT64, NAN, &options, &stream));
    odclust_fit_free(first);
    OK(odclust_stream_update(stream, &rows, NULL));
    OK(odclust_stream_snapshot(stream, true, &last));
    PRINT("stream", odclust_fit_drift(last)->shares, K);
    odclust_fit_free(last);
    odclust_stream_free(stream);
}

static bool has_term(const OdclustMessage *message, const char *kind, const char *name) {
    for (const OdclustTerm *term = message->terms; term < message->terms + message->n_terms; term++) {
        if (!strcmp(term->kind, kind) && !strcmp(term->name, name)) return true;
    }
    return false;
}

static void messages(void) {
    OdclustFit *fit;
    const double holed[] = {0, 1, 2, 3, 4, NAN}, apart[] = {0, 0, -1e6, -1e6};
    REFUSED(odclust_cluster(&(OdclustRows){holed, 3, D, ODCLUST_FLOAT64}, NULL, 1, NULL, &fit), "NaN");
    const OdclustMessage *message = odclust_last_error_message();
    CHECK(!strcmp(message->kind, "error") && !strcmp(message->text, odclust_last_error()));
    CHECK(has_term(message, "row", "2") && has_term(message, "column", "1") && has_term(message, "option", "missing"));

    OK(odclust_cod(&(OdclustRows){values, 20, D, ODCLUST_FLOAT64}, 2, apart, NULL, 0.3, 9, 0, 0, &fit));
    message = odclust_fit_warning_message(fit, 0);
    CHECK(!strcmp(message->kind, "empty") && has_term(message, "cluster", "1"));
    CHECK(!odclust_fit_warning_message(fit, 1));
    odclust_fit_free(fit);
}

typedef struct {
    uint32_t cancels_at;
    int n_calls, n_late_calls;
    bool has_cancelled;
} Watch;

static bool watch(uint32_t stage, size_t done, size_t total, void *context) {
    Watch *seen = context;
    double mean[D];
    CHECK(done <= total);
    OK(odclust_trimmed_mean(&(OdclustRows){values, 3, D, ODCLUST_FLOAT64}, 0, ODCLUST_METHOD_EXACT, 1, mean));
    seen->n_calls++, seen->n_late_calls += seen->has_cancelled;
    return seen->has_cancelled = stage == seen->cancels_at;
}

static void cancelling(void) {
    OdclustFit *fit;
    OdclustOptions options = defaults();
    Watch seen;
    odclust_set_progress(watch, &seen);
    for (options.n_threads = 1; options.n_threads <= 2; options.n_threads++) {
        seen = (Watch){.cancels_at = ODCLUST_STAGE_START};
        FAILS(odclust_cluster(&rows, NULL, K, &options, &fit), ODCLUST_STATUS_CANCELLED, "cancelled");
        CHECK(!fit && seen.has_cancelled && !seen.n_late_calls);
    }
    seen = (Watch){.cancels_at = ODCLUST_STAGE_RESAMPLE};
    OK(odclust_cluster(&rows, NULL, 1, NULL, &fit));
    odclust_fit_free(fit);
    CHECK(seen.n_calls > 1);

    odclust_set_progress(NULL, NULL);
    seen.n_calls = 0;
    OK(odclust_cluster(&rows, NULL, 1, NULL, &fit));
    odclust_fit_free(fit);
    CHECK(!seen.n_calls);
}

int main(void) {
    CHECK(fread(values, sizeof values, 1, stdin) == 1);
    CHECK(!odclust_last_error_message() && !*odclust_last_error());
    sparse_rows();
    choice_of_k();
    streams();
    messages();
    cancelling();
    odclust_choice_free(NULL), odclust_bytes_free(NULL), odclust_stream_free(NULL);
    return 0;
}
