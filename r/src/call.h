// One call from R into the library.
//
// R leaves a function by longjmp on an error or an interrupt. That must never cross a Rust frame, and
// must not leak a handle. So a call keeps its handles here, and they are freed however it ends.

#ifndef ODCLUST_R_CALL_H
#define ODCLUST_R_CALL_H

#define R_NO_REMAP
#include <Rinternals.h>
#include <odclust.h>

typedef struct Call {
    // A named list, whose types the R code has checked.
    SEXP arguments;
    OdclustModel *model;
    OdclustFit *fit;
    OdclustChoice *choice;
    OdclustBytes *bytes;

    SEXP (*body)(struct Call *);
    // The call whose progress function made this one, if any.
    struct Call *outer;
    // Where R was jumping to when the progress callback stopped it, if `has_held_jump`.
    SEXP jump;
    bool has_held_jump;
} Call;

// Runs `body`, with R's interrupts and the `progress` argument attended to.
SEXP run_call(SEXP (*body)(Call *), SEXP arguments);

// Resumes any jump that was held back. Then, unless `status` is success, signals an R error.
void check(Call *call, OdclustStatus status);

#endif
