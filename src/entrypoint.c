// What must be in C: starting the library, and stopping R's jumps.
#include <setjmp.h>

#include <R_ext/Rdynload.h>
#include <Rinternals.h>

void R_init_credithmm_extendr(void *dll);

// Where R was jumping to when it was stopped.
static SEXP jump;

static void stop_jump(void *back, Rboolean jumping) {
  if (jumping) longjmp(*(jmp_buf *)back, 1);
}

// The value of `call`, or a null pointer if R tried to jump out of it.
SEXP credithmm_shielded(SEXP (*call)(void *), void *data) {
  jmp_buf back;
  if (setjmp(back)) return NULL;
  SEXP value = R_UnwindProtect(call, data, stop_jump, &back, jump);
  SETCAR(jump, R_NilValue); // or it would keep the value alive
  return value;
}

// core() calls this once Rust has returned.
static SEXP resume_jump(SEXP args) {
  R_ContinueUnwind(jump);
  return R_NilValue;
}

void R_init_credithmm(DllInfo *dll) {
  static const R_ExternalMethodDef routines[] = {
      {"resume_jump", (DL_FUNC)&resume_jump, 0}, {NULL, NULL, 0}};
  R_PreserveObject(jump = R_MakeUnwindCont());
  R_registerRoutines(dll, NULL, NULL, NULL, routines);
  R_init_credithmm_extendr(dll);
}
