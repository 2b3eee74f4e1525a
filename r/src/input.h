// R's values as the library's arguments. They point into R's memory, and last until `.Call` returns.

#ifndef ODCLUST_R_INPUT_H
#define ODCLUST_R_INPUT_H

#include "call.h"

// The names of the `ODCLUST_ROLE_` and `ODCLUST_METRIC_` constants.
extern const char *const ROLES[], *const METRICS[];

// The element of this name, or NULL.
SEXP element(SEXP list, const char *name);

// An element of each type. For one that is NULL, these give a null pointer, NaN and 0.
const double *doubles(SEXP list, const char *name);
double number(SEXP list, const char *name);
size_t count(SEXP list, const char *name);

const size_t *counts(SEXP values);
uint32_t trim_method(SEXP arguments);

// From the argument `rows`.
OdclustRows rows_from_r(Call *call);

// Loads the argument `model` into the call, if there is one.
const OdclustModel *model_from_r(Call *call);

// An option that is NULL keeps its default.
OdclustOptions options_from_r(Call *call);
OdclustSegmentOptions segment_options_from_r(Call *call);

#endif
