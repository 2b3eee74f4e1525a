// The functions that R calls. Each takes one named list, and matrices go both ways by rows.

#include <R_ext/Rdynload.h>
#include <string.h>

#include "input.h"
#include "output.h"

static SEXP fit_clusters(Call *call) {
    OdclustRows rows = rows_from_r(call);
    OdclustOptions options = options_from_r(call);
    const double *weights = doubles(call->arguments, "weights");
    check(call, odclust_cluster(&rows, weights, count(call->arguments, "k"), &options, &call->fit));
    return fit_to_r(call, &rows);
}

static SEXP fit_segments(Call *call) {
    OdclustRows rows = rows_from_r(call);
    OdclustSegmentOptions options = segment_options_from_r(call);
    check(call, odclust_segment(&rows, count(call->arguments, "k"), &options, &call->fit));
    return fit_to_r(call, &rows);
}

static SEXP choose_k(Call *call) {
    OdclustRows rows = rows_from_r(call);
    OdclustOptions options = options_from_r(call);
    SEXP candidates = element(call->arguments, "candidates");
    check(call, odclust_choose_k(&rows, doubles(call->arguments, "weights"), counts(candidates),
                                 Rf_xlength(candidates), &options, &call->choice));
    return choice_to_r(call->choice);
}

static SEXP cod(Call *call) {
    SEXP given = call->arguments, labels = element(given, "labels");
    OdclustRows rows = rows_from_r(call);
    const uint32_t *start = Rf_isNull(labels) ? NULL : (const uint32_t *)INTEGER_RO(labels);
    check(call, odclust_cod(&rows, count(given, "k"), doubles(given, "centers"), start,
                            number(given, "delta"), count(given, "max_iter"), number(given, "tol"),
                            count(given, "n_threads"), &call->fit));
    return fit_to_r(call, &rows);
}

static SEXP iod(Call *call) {
    OdclustRows rows = rows_from_r(call);
    OdclustOptions options = options_from_r(call);
    size_t k = count(call->arguments, "k");
    size_t *indices = (size_t *)R_alloc(k, sizeof *indices);
    double *centers = (double *)R_alloc(k * rows.n_features, sizeof *centers), total_distance;
    check(call, odclust_iod(&rows, k, &options, centers, indices, &total_distance));
    Builder list = start_list((const char *[]){"centers", "indices", "total_distance", ""});
    append(&list, doubles_to_r(centers, k * rows.n_features));
    append(&list, sizes_to_r(indices, k, 1));
    append(&list, Rf_ScalarReal(total_distance));
    return finish_list(&list);
}

static SEXP trimmed_mean(Call *call) {
    SEXP given = call->arguments;
    OdclustRows rows = rows_from_r(call);
    double *mean = (double *)R_alloc(rows.n_features, sizeof *mean);
    check(call, odclust_trimmed_mean(&rows, number(given, "delta"), trim_method(given),
                                     count(given, "n_threads"), mean));
    return doubles_to_r(mean, rows.n_features);
}

static SEXP predict(Call *call) {
    const char *type = CHAR(Rf_asChar(element(call->arguments, "type")));
    const OdclustModel *model = model_from_r(call);
    OdclustRows rows = rows_from_r(call);
    size_t n_threads = count(call->arguments, "n_threads");
    if (!strcmp(type, "cluster")) {
        uint32_t *labels = (uint32_t *)R_alloc(rows.n_rows, sizeof *labels);
        check(call, odclust_model_predict(model, &rows, n_threads, labels));
        return labels_to_r(labels, rows.n_rows);
    }
    if (!strcmp(type, "outlier")) {
        bool *flags = (bool *)R_alloc(rows.n_rows, sizeof *flags);
        check(call, odclust_model_is_outlier(model, &rows, n_threads, flags));
        return flags_to_r(flags, rows.n_rows);
    }

    OdclustStatus (*method)(const OdclustModel *, const OdclustRows *, size_t, double *);
    size_t width = odclust_model_n_clusters(model);
    if (!strcmp(type, "score")) {
        method = odclust_model_outlier_scores, width = 1;
    } else if (!strcmp(type, "explanation")) {
        method = odclust_model_explain, width = odclust_model_n_features(model);
    } else {
        method = strcmp(type, "distance") ? odclust_model_predict_proba : odclust_model_transform;
    }
    SEXP values = PROTECT(Rf_allocVector(REALSXP, rows.n_rows * width));
    check(call, method(model, &rows, n_threads, REAL(values)));
    UNPROTECT(1);
    return values;
}

static const char *path(Call *call) {
    return Rf_translateChar(STRING_ELT(element(call->arguments, "file"), 0));
}

static SEXP save_model(Call *call) {
    check(call, odclust_model_save(model_from_r(call), path(call)));
    return R_NilValue;
}

static SEXP load_model(Call *call) {
    check(call, odclust_model_load(path(call), &call->model));
    return model_to_r(call, call->model);
}

#define FOR_EACH_ENTRY(apply)                                                           \
    apply(fit_clusters) apply(fit_segments) apply(choose_k) apply(cod) apply(iod)       \
    apply(trimmed_mean) apply(predict) apply(save_model) apply(load_model)

#define DEFINE(body) static SEXP body##_entry(SEXP arguments) { return run_call(body, arguments); }
FOR_EACH_ENTRY(DEFINE)

void R_init_odclust(DllInfo *library) {
#define REGISTER(body) {#body, (DL_FUNC)&body##_entry, 1},
    static const R_CallMethodDef entries[] = {FOR_EACH_ENTRY(REGISTER){NULL, NULL, 0}};
    R_registerRoutines(library, NULL, entries, NULL, NULL);
    R_useDynamicSymbols(library, FALSE);
    R_forceSymbols(library, TRUE);
}
