# Edits ggml-cpu.c. Its threads wait for each other by spinning without end, which makes the engine
# many times slower when one of them is not running. After this they spin briefly, and then sleep.
/^void ggml_barrier(/i\
#ifdef __linux__\
#include <linux/futex.h>\
#include <sys/syscall.h>\
#include <unistd.h>\
#define BARRIER_FUTEX(word, action, value) syscall(SYS_futex, word, action, value, NULL)\
#else\
#define BARRIER_FUTEX(word, action, value) (void) 0\
#endif\
static atomic_int barrier_sleepers;
/^void ggml_barrier(/,/^}/ {
  /atomic_fetch_add_explicit(&tp->n_barrier_passed, 1,/a\
        if (barrier_sleepers > 0) BARRIER_FUTEX(&tp->n_barrier_passed, FUTEX_WAKE_PRIVATE, INT_MAX);
  s/while (\(.* == n_passed\)) {/for (unsigned spins = 0; \1; ++spins) {/
  /ggml_thread_cpu_relax();/a\
        if (spins < 2000) continue;\
        ++barrier_sleepers;\
        BARRIER_FUTEX(&tp->n_barrier_passed, FUTEX_WAIT_PRIVATE, n_passed);\
        --barrier_sleepers;
}
