// R looks for the registration routine here; calling into Rust keeps the linker from
// dropping the static library.
void R_init_cytopoint_extendr(void *dll);
void register_extendr_panic_hook(void);

void R_init_cytopoint(void *dll) {
  register_extendr_panic_hook();
  R_init_cytopoint_extendr(dll);
}
