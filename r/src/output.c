#include "output.h"

#include <string.h>

#include "input.h"

static const char *const SEPARATIONS[] = {
    [ODCLUST_SEPARATION_NONE] = NULL,
    [ODCLUST_SEPARATION_SEPARATE] = "separate",
    [ODCLUST_SEPARATION_OVERLAPPING] = "overlapping",
    [ODCLUST_SEPARATION_SLICES] = "slices",
};

Builder start_list(const char **names) { return (Builder){PROTECT(Rf_mkNamed(VECSXP, names)), 0}; }

void append(Builder *builder, SEXP value) { SET_VECTOR_ELT(builder->list, builder->length++, value); }

SEXP finish_list(Builder *builder) {
    UNPROTECT(1);
    return builder->list;
}

// Appends a new vector, and returns it to be filled.
static SEXP append_vector(Builder *builder, SEXPTYPE type, size_t length) {
    SEXP vector = Rf_allocVector(type, length);
    append(builder, vector);
    return vector;
}

static void set_text(SEXP strings, size_t index, const char *text) {
    SET_STRING_ELT(strings, index, text ? Rf_mkCharCE(text, CE_UTF8) : NA_STRING);
}

SEXP doubles_to_r(const double *values, size_t length) {
    if (!values) return R_NilValue;
    SEXP copy = Rf_allocVector(REALSXP, length);
    memcpy(REAL(copy), values, length * sizeof *values);
    return copy;
}

SEXP flags_to_r(const bool *values, size_t length) {
    SEXP copy = Rf_allocVector(LGLSXP, length);
    int *to = LOGICAL(copy);
    for (size_t i = 0; i < length; i++) to[i] = values[i];
    return copy;
}

SEXP labels_to_r(const uint32_t *values, size_t length) {
    SEXP copy = Rf_allocVector(INTSXP, length);
    int *to = INTEGER(copy);
    for (size_t i = 0; i < length; i++) to[i] = (int)values[i] + 1;
    return copy;
}

SEXP sizes_to_r(const size_t *values, size_t length, int offset) {
    SEXP copy = Rf_allocVector(INTSXP, length);
    for (size_t i = 0; i < length; i++) INTEGER(copy)[i] = (int)values[i] + offset;
    return copy;
}

SEXP message_to_r(const OdclustMessage *message) {
    Builder list = start_list((const char *[]){"kind", "terms", "names", "values", ""});
    append(&list, Rf_mkString(message->kind));
    SEXP kinds = append_vector(&list, STRSXP, message->n_terms);
    SEXP names = append_vector(&list, STRSXP, message->n_terms);
    SEXP values = append_vector(&list, STRSXP, message->n_terms);
    for (size_t i = 0; i < message->n_terms; i++) {
        set_text(kinds, i, message->terms[i].kind);
        set_text(names, i, message->terms[i].name);
        set_text(values, i, message->terms[i].value);
    }
    return finish_list(&list);
}

SEXP choice_to_r(const OdclustChoice *choice) {
    if (!choice) return R_NilValue;
    Builder list =
        start_list((const char *[]){"best", "best_split", "candidates", "scores", "warnings", ""});
    append(&list, Rf_ScalarInteger((int)choice->best));
    append(&list, Rf_ScalarInteger(choice->best_split ? (int)choice->best_split : NA_INTEGER));
    append(&list, sizes_to_r(choice->candidates, choice->n_candidates, 0));
    append(&list, doubles_to_r(choice->scores, choice->n_candidates));
    SEXP warnings = append_vector(&list, VECSXP, choice->n_warnings);
    for (size_t i = 0; i < choice->n_warnings; i++) {
        SET_VECTOR_ELT(warnings, i, message_to_r(&choice->warnings[i]));
    }
    return finish_list(&list);
}

static void append_columns(Builder *list, const OdclustModel *model) {
    size_t width = odclust_model_n_features(model);
    SEXP names = append_vector(list, STRSXP, odclust_model_feature_name(model, 0) ? width : 0);
    for (R_xlen_t j = 0; j < Rf_xlength(names); j++) {
        set_text(names, j, odclust_model_feature_name(model, j));
    }
    SEXP levels = append_vector(list, VECSXP, width);
    for (size_t j = 0; j < width; j++) {
        size_t n_levels = 0;
        while (odclust_model_level(model, j, n_levels)) n_levels++;
        if (n_levels) SET_VECTOR_ELT(levels, j, Rf_allocVector(STRSXP, n_levels));
        for (size_t i = 0; i < n_levels; i++) {
            set_text(VECTOR_ELT(levels, j), i, odclust_model_level(model, j, i));
        }
    }
}

SEXP model_to_r(Call *call, const OdclustModel *model) {
    size_t k = odclust_model_n_clusters(model), width = odclust_model_n_features(model);
    size_t side = odclust_model_covariance_size(model);
    check(call, odclust_model_to_bytes(model, &call->bytes));
    Builder list = start_list((const char *[]){"centers", "weights", "cutoffs", "outlier_threshold",
                                               "scale", "covariances", "metric", "names", "levels",
                                               "bytes", ""});
    append(&list, doubles_to_r(odclust_model_centers(model), k * width));
    append(&list, doubles_to_r(odclust_model_weights(model), k));
    append(&list, doubles_to_r(odclust_model_cutoffs(model), k));
    append(&list, Rf_ScalarReal(odclust_model_outlier_threshold(model)));
    append(&list, doubles_to_r(odclust_model_scale(model), width));
    append(&list, doubles_to_r(odclust_model_covariances(model), k * side * side));
    append(&list, Rf_mkString(METRICS[odclust_model_metric(model)]));
    append_columns(&list, model);
    memcpy(RAW(append_vector(&list, RAWSXP, call->bytes->size)), call->bytes->data, call->bytes->size);
    return finish_list(&list);
}

static SEXP drift_to_r(const OdclustDrift *drift, size_t k) {
    if (!drift) return R_NilValue;
    Builder list = start_list((const char *[]){"moves", "has_moved", "old_shares", "shares",
                                               "kept_share", "new_group_share", "search_gain",
                                               "is_outdated", ""});
    append(&list, doubles_to_r(drift->moves, k));
    append(&list, flags_to_r(drift->has_moved, k));
    append(&list, doubles_to_r(drift->old_shares, k));
    append(&list, doubles_to_r(drift->shares, k));
    append(&list, Rf_ScalarReal(drift->kept_share));
    append(&list, Rf_ScalarReal(drift->new_group_share));
    append(&list, Rf_ScalarReal(drift->search_gain));
    append(&list, Rf_ScalarLogical(drift->is_outdated));
    return finish_list(&list);
}

static SEXP segmentation_to_r(const OdclustSegmentation *found, size_t k, size_t n_columns) {
    if (!found) return R_NilValue;
    Builder list =
        start_list((const char *[]){"roles", "notes", "separation", "stability", "choice", ""});
    SEXP roles = append_vector(&list, STRSXP, n_columns);
    for (size_t j = 0; j < n_columns; j++) set_text(roles, j, ROLES[found->roles[j]]);
    SEXP notes = append_vector(&list, STRSXP, found->n_notes);
    for (size_t i = 0; i < found->n_notes; i++) set_text(notes, i, found->notes[i]);
    set_text(append_vector(&list, STRSXP, 1), 0, SEPARATIONS[found->separation]);
    append(&list, doubles_to_r(found->stability, k));
    append(&list, choice_to_r(found->choice));
    return finish_list(&list);
}

SEXP fit_to_r(Call *call, const OdclustRows *rows) {
    const OdclustFit *fit = call->fit;
    size_t k = odclust_model_n_clusters(odclust_fit_model(fit)), n_warnings = 0;
    Builder list = start_list((const char *[]){"cluster", "outlier", "iter", "converged", "model",
                                               "drift", "segmentation", "warnings", ""});
    append(&list, labels_to_r(odclust_fit_labels(fit), rows->n_rows));
    append(&list, flags_to_r(odclust_fit_outliers(fit), rows->n_rows));
    append(&list, Rf_ScalarInteger((int)odclust_fit_n_iter(fit)));
    append(&list, Rf_ScalarLogical(odclust_fit_converged(fit)));
    append(&list, model_to_r(call, odclust_fit_model(fit)));
    append(&list, drift_to_r(odclust_fit_drift(fit), k));
    append(&list, segmentation_to_r(odclust_fit_segmentation(fit), k, rows->n_features));
    while (odclust_fit_warning(fit, n_warnings)) n_warnings++;
    SEXP warnings = append_vector(&list, VECSXP, n_warnings);
    for (size_t i = 0; i < n_warnings; i++) {
        SET_VECTOR_ELT(warnings, i, message_to_r(odclust_fit_warning_message(fit, i)));
    }
    return finish_list(&list);
}
