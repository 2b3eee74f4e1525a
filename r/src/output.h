// Copies of the library's results as R values. None of these functions protects what it returns.

#ifndef ODCLUST_R_OUTPUT_H
#define ODCLUST_R_OUTPUT_H

#include "call.h"

// A null pointer gives NULL. Labels gain 1, since R counts from there, and sizes gain `offset`.
SEXP doubles_to_r(const double *values, size_t length);
SEXP flags_to_r(const bool *values, size_t length);
SEXP labels_to_r(const uint32_t *values, size_t length);
SEXP sizes_to_r(const size_t *values, size_t length, int offset);

SEXP message_to_r(const OdclustMessage *message);
SEXP choice_to_r(const OdclustChoice *choice);
SEXP model_to_r(Call *call, const OdclustModel *model);

// The call's fit to these rows.
SEXP fit_to_r(Call *call, const OdclustRows *rows);

// Fills a list whose elements are named in `names`, which ends with "". The list is protected until
// `finish_list`, so each element is safe as soon as it is appended.
typedef struct {
    SEXP list;
    R_xlen_t length;
} Builder;

Builder start_list(const char **names);
void append(Builder *builder, SEXP value);
SEXP finish_list(Builder *builder);

#endif
