// Forwards routine registration to Rust, so that the linker keeps the library.
void R_init_credithmm_extendr(void *dll);

void R_init_credithmm(void *dll) { R_init_credithmm_extendr(dll); }
