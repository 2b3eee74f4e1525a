#include "call.h"

#include <setjmp.h>

#include "input.h"
#include "output.h"

static const char *const STAGES[] = {
    [ODCLUST_STAGE_START] = "start",
    [ODCLUST_STAGE_ITERATE] = "iterate",
    [ODCLUST_STAGE_LABEL] = "label",
    [ODCLUST_STAGE_RESAMPLE] = "resample",
};

static Call *innermost;

typedef struct {
    SEXP progress;
    uint32_t stage;
    size_t done, total;
} Event;

static SEXP attend(void *data) {
    const Event *event = data;
    R_CheckUserInterrupt();
    if (event->stage != ODCLUST_STAGE_BUSY && !Rf_isNull(event->progress)) {
        SEXP stage = PROTECT(Rf_mkString(STAGES[event->stage]));
        SEXP done = PROTECT(Rf_ScalarReal(event->done));
        SEXP total = PROTECT(Rf_ScalarReal(event->total));
        Rf_eval(PROTECT(Rf_lang4(event->progress, stage, done, total)), R_GlobalEnv);
        UNPROTECT(4);
    }
    return R_NilValue;
}

static void hold_jump(void *landing, Rboolean is_jumping) {
    if (is_jumping) longjmp(*(jmp_buf *)landing, 1);
}

// Rust calls this. If R jumps out of `attend`, the jump ends here, and the work is cancelled.
static bool on_progress(uint32_t stage, size_t done, size_t total, void *context) {
    Call *call = context;
    Event event = {element(call->arguments, "progress"), stage, done, total};
    jmp_buf landing;
    if (setjmp(landing)) {
        call->has_held_jump = true;
    } else {
        R_UnwindProtect(attend, &event, hold_jump, &landing, call->jump);
    }
    return call->has_held_jump;
}

static void make_innermost(Call *call) {
    innermost = call;
    odclust_set_progress(call ? on_progress : NULL, call);
}

static SEXP begin(void *data) {
    Call *call = data;
    make_innermost(call);
    return call->body(call);
}

static void end(void *data) {
    Call *call = data;
    make_innermost(call->outer);
    odclust_model_free(call->model);
    odclust_fit_free(call->fit);
    odclust_choice_free(call->choice);
    odclust_bytes_free(call->bytes);
}

SEXP run_call(SEXP (*body)(Call *), SEXP arguments) {
    Call call = {.arguments = arguments, .body = body, .outer = innermost};
    call.jump = PROTECT(R_MakeUnwindCont());
    SEXP result = R_ExecWithCleanup(begin, &call, end, &call);
    UNPROTECT(1);
    return result;
}

static const char *failure_name(OdclustStatus status) {
    switch (status) {
    case ODCLUST_STATUS_INVALID_INPUT: return "input";
    case ODCLUST_STATUS_LIMIT_EXCEEDED: return "limit";
    case ODCLUST_STATUS_OUT_OF_MEMORY: return "memory";
    case ODCLUST_STATUS_INVALID_MODEL: return "model";
    case ODCLUST_STATUS_IO_ERROR: return "file";
    default: return "internal";
    }
}

void check(Call *call, OdclustStatus status) {
    if (call->has_held_jump) R_ContinueUnwind(call->jump);
    if (status == ODCLUST_STATUS_OK) return;
    SEXP message = PROTECT(message_to_r(odclust_last_error_message()));
    SEXP kind = PROTECT(Rf_mkString(failure_name(status)));
    Rf_eval(PROTECT(Rf_lang3(element(call->arguments, "fail"), kind, message)), R_GlobalEnv);
    Rf_error("%s", odclust_last_error());
}
