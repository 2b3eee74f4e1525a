#include "input.h"

#include <string.h>

// Each list has a constant's name at the place of its value, and ends with NULL.
const char *const ROLES[] = {
    [ODCLUST_ROLE_AUTO] = "auto", [ODCLUST_ROLE_NUMBER] = "number",
    [ODCLUST_ROLE_LOG] = "log",   [ODCLUST_ROLE_CATEGORY] = "category",
    [ODCLUST_ROLE_ID] = "id",     [ODCLUST_ROLE_IGNORE] = "ignore",
    NULL,
};
static const char *const KINDS[] = {
    [ODCLUST_COLUMN_NUMBERS] = "numbers", [ODCLUST_COLUMN_CATEGORY] = "category",
    [ODCLUST_COLUMN_TEXT] = "text",       [ODCLUST_COLUMN_DATES] = "dates",
    [ODCLUST_COLUMN_OTHER] = "other",     NULL,
};
static const char *const INITS[] = {
    [ODCLUST_INIT_AUTO] = "auto",
    [ODCLUST_INIT_IOD] = "iod",
    [ODCLUST_INIT_KMEANS_PLUSPLUS] = "k-means++",
    [ODCLUST_INIT_RANDOM] = "random",
    [ODCLUST_INIT_CENTERS] = "centers",
    [ODCLUST_INIT_MODEL] = "model",
    NULL,
};
static const char *const COVARIANCES[] = {
    [ODCLUST_COVARIANCE_SPHERICAL] = "spherical", [ODCLUST_COVARIANCE_FULL] = "full",
    [ODCLUST_COVARIANCE_AUTO] = "auto", NULL,
};
const char *const METRICS[] = {
    [ODCLUST_METRIC_EUCLIDEAN] = "euclidean", [ODCLUST_METRIC_COSINE] = "cosine", NULL,
};
static const char *const MISSINGS[] = {
    [ODCLUST_MISSING_ERROR] = "error", [ODCLUST_MISSING_IGNORE] = "ignore", NULL,
};
static const char *const EFFORTS[] = {
    [ODCLUST_EFFORT_AUTO] = "auto", [ODCLUST_EFFORT_LOW] = "low", [ODCLUST_EFFORT_HIGH] = "high",
    NULL,
};
static const char *const METHODS[] = {
    [ODCLUST_METHOD_SCREENED] = "screened", [ODCLUST_METHOD_EXACT] = "exact", NULL,
};

SEXP element(SEXP list, const char *name) {
    SEXP names = Rf_getAttrib(list, R_NamesSymbol);
    for (R_xlen_t i = 0; i < Rf_xlength(names); i++) {
        if (!strcmp(CHAR(STRING_ELT(names, i)), name)) return VECTOR_ELT(list, i);
    }
    return R_NilValue;
}

const double *doubles(SEXP list, const char *name) {
    SEXP value = element(list, name);
    return Rf_isNull(value) ? NULL : REAL_RO(value);
}

static double number_or(SEXP list, const char *name, double fallback) {
    SEXP value = element(list, name);
    return Rf_isNull(value) ? fallback : Rf_asReal(value);
}

double number(SEXP list, const char *name) { return number_or(list, name, R_NaN); }

// Inf is the library's SIZE_MAX, which stands for all rows.
static size_t to_size(double value) { return value < (double)SIZE_MAX ? (size_t)value : SIZE_MAX; }

size_t count(SEXP list, const char *name) { return to_size(number_or(list, name, 0)); }

const size_t *counts(SEXP values) {
    size_t *sizes = (size_t *)R_alloc(Rf_xlength(values), sizeof *sizes);
    for (R_xlen_t i = 0; i < Rf_xlength(values); i++) sizes[i] = to_size(REAL_ELT(values, i));
    return sizes;
}

static uint32_t constant(SEXP list, const char *name, const char *const *names, uint32_t fallback) {
    SEXP value = element(list, name);
    if (Rf_isNull(value)) return fallback;
    for (uint32_t i = 0; names[i]; i++) {
        if (!strcmp(CHAR(Rf_asChar(value)), names[i])) return i;
    }
    Rf_error("unknown %s", name);
}

uint32_t trim_method(SEXP arguments) {
    return constant(arguments, "method", METHODS, ODCLUST_METHOD_SCREENED);
}

// NA becomes a null pointer, and so does NULL. An empty vector does not.
static const char *const *texts(SEXP strings) {
    if (Rf_isNull(strings)) return NULL;
    const char **all = (const char **)R_alloc(Rf_xlength(strings) + 1, sizeof *all);
    for (R_xlen_t i = 0; i < Rf_xlength(strings); i++) {
        SEXP one = STRING_ELT(strings, i);
        all[i] = one == NA_STRING ? NULL : Rf_translateCharUTF8(one);
    }
    return all;
}

static const void *cells(SEXP values) {
    switch (TYPEOF(values)) {
    case REALSXP: return REAL_RO(values);
    case INTSXP: return INTEGER_RO(values);
    default: return texts(values);
    }
}

static OdclustColumn column_from_r(SEXP column) {
    SEXP levels = element(column, "levels"), codes = element(column, "missing_values");
    return (OdclustColumn){
        .values = cells(element(column, "values")),
        .kind = constant(column, "kind", KINDS, ODCLUST_COLUMN_NUMBERS),
        .role = constant(column, "role", ROLES, ODCLUST_ROLE_AUTO),
        .levels = texts(levels),
        .n_levels = Rf_xlength(levels),
        .weight = number_or(column, "weight", 0),
        .missing_values = texts(codes),
        .n_missing_values = Rf_xlength(codes),
    };
}

static const OdclustSparse *sparse_from_r(SEXP matrix) {
    OdclustSparse *sparse = (OdclustSparse *)R_alloc(1, sizeof *sparse);
    R_xlen_t n_values = Rf_xlength(element(matrix, "values"));
    // The pointer to an empty R vector need not be aligned.
    *sparse = (OdclustSparse){
        .values = n_values ? doubles(matrix, "values") : NULL,
        .columns = n_values ? INTEGER_RO(element(matrix, "columns")) : NULL,
        .offsets = INTEGER_RO(element(matrix, "offsets")),
        .n_values = n_values,
        .column_size = sizeof(int),
        .offset_size = sizeof(int),
        .dtype = ODCLUST_FLOAT64,
    };
    return sparse;
}

OdclustRows rows_from_r(Call *call) {
    SEXP rows = element(call->arguments, "rows"), sparse = element(rows, "sparse");
    size_t n_rows = count(rows, "n_rows"), width = count(rows, "n_columns");
    if (!Rf_isNull(sparse)) return (OdclustRows){sparse_from_r(sparse), n_rows, width, ODCLUST_SPARSE};

    // R stores a matrix by columns, so it is a table too.
    const double *matrix = doubles(rows, "matrix");
    const char *const *names = texts(element(rows, "names"));
    OdclustColumn *columns = (OdclustColumn *)R_alloc(width, sizeof *columns);
    for (size_t j = 0; j < width; j++) {
        columns[j] = matrix ? (OdclustColumn){.values = matrix + j * n_rows}
                            : column_from_r(VECTOR_ELT(element(rows, "columns"), j));
        columns[j].name = names ? names[j] : NULL;
    }
    return (OdclustRows){columns, n_rows, width, ODCLUST_TABLE};
}

const OdclustModel *model_from_r(Call *call) {
    SEXP bytes = element(call->arguments, "model");
    if (!Rf_isNull(bytes)) {
        check(call, odclust_model_from_bytes(RAW_RO(bytes), Rf_xlength(bytes), &call->model));
    }
    return call->model;
}

OdclustOptions options_from_r(Call *call) {
    SEXP given = call->arguments;
    OdclustOptions options;
    check(call, odclust_options_init(&options, sizeof options));
    options.n_threads = count(given, "n_threads");
    options.seed = count(given, "seed");
    options.init = constant(given, "init", INITS, options.init);
    options.centers = doubles(given, "centers");
    options.model = model_from_r(call);
    options.metric = constant(given, "metric", METRICS, options.metric);
    options.covariance = constant(given, "covariance", COVARIANCES, options.covariance);
    options.missing = constant(given, "missing", MISSINGS, options.missing);
    options.effort = constant(given, "effort", EFFORTS, options.effort);
    options.method = trim_method(given);
    options.scale = number_or(given, "scale", options.scale);
    options.delta = number_or(given, "delta", options.delta);
    options.outlier_threshold = number_or(given, "outlier_threshold", options.outlier_threshold);
    options.contamination = number(given, "contamination");
    options.min_cluster_size = number(given, "min_cluster_size");
    options.size_min = doubles(given, "size_min");
    options.size_max = doubles(given, "size_max");
    options.n_sizes = count(given, "k");
    options.sample_size = count(given, "sample_size");
    options.max_iter = to_size(number_or(given, "max_iter", options.max_iter));
    options.tol = number_or(given, "tol", options.tol);
    options.alpha = number(given, "alpha");
    options.m1 = count(given, "m1");
    options.m = count(given, "m");
    options.beta = number(given, "beta");
    options.max_work = number_or(given, "max_work", options.max_work);
    options.feature_names = texts(element(given, "feature_names"));
    return options;
}

OdclustSegmentOptions segment_options_from_r(Call *call) {
    SEXP given = call->arguments, candidates = element(given, "candidates");
    OdclustSegmentOptions options;
    check(call, odclust_segment_options_init(&options, sizeof options));
    options.n_threads = count(given, "n_threads");
    options.seed = count(given, "seed");
    options.model = model_from_r(call);
    options.candidates = counts(candidates);
    options.n_candidates = Rf_xlength(candidates);
    options.covariance = constant(given, "covariance", COVARIANCES, options.covariance);
    options.outlier_threshold = number(given, "outlier_threshold");
    options.contamination = number(given, "contamination");
    options.min_cluster_size = number(given, "min_cluster_size");
    options.sample_size = count(given, "sample_size");
    options.n_resamples = count(given, "n_resamples");
    return options;
}
