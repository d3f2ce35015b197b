/* The C interface. Nothing here prints, exits or touches a signal handler.
 *
 * Threads: one thread at a time may use a context and its streams. Contexts are independent, and
 * share the weights of a model. Callbacks run on the calling thread, and must not call back into
 * the library. */
#ifndef DRIFTZIP_DRIFTZIP_H
#define DRIFTZIP_DRIFTZIP_H

/* NOLINTBEGIN(modernize-*, readability-identifier-naming): this is C. */
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum driftzip_status {
  DRIFTZIP_OK = 0,
  DRIFTZIP_INVALID_OPTION = 1,
  DRIFTZIP_NOT_AN_ARCHIVE = 2,
  DRIFTZIP_TOO_NEW = 3,
  DRIFTZIP_TRUNCATED = 4,
  DRIFTZIP_DAMAGED = 5,
  DRIFTZIP_MISSING_MODEL = 6,
  DRIFTZIP_WRONG_MODEL = 7,
  DRIFTZIP_WRONG_PRIME = 8,
  DRIFTZIP_DRIFT = 9,
  DRIFTZIP_LIMIT = 10,
  DRIFTZIP_ENGINE = 11,
  DRIFTZIP_IO = 12,
  DRIFTZIP_CANCELLED = 13,
  DRIFTZIP_NO_MEMORY = 14
} driftzip_status;

/* Options and a reusable model, which is loaded when first needed. */
typedef struct driftzip_context driftzip_context;
typedef struct driftzip_stream driftzip_stream;

const char* driftzip_version(void);

/* The cause and remedy of this thread's last failure. Valid until its next one. */
const char* driftzip_last_error(void);

/* One-shot calls. `context` may be NULL, for the defaults; any thread may call them so at any
 * time. On success, release `*out` with driftzip_free; on failure it is NULL. */
driftzip_status driftzip_compress(driftzip_context* context, const void* in, size_t in_size,
                                  void** out, size_t* out_size);
driftzip_status driftzip_decompress(driftzip_context* context, const void* in, size_t in_size,
                                    void** out, size_t* out_size);
/* Up to `length` bytes of the original from `start` on. It decodes only the groups that hold them.
 */
driftzip_status driftzip_decompress_range(driftzip_context* context, const void* in, size_t in_size,
                                          uint64_t start, uint64_t length, void** out,
                                          size_t* out_size);
void driftzip_free(void* bytes);

/* NULL if memory runs out. */
driftzip_context* driftzip_context_new(void);
/* Free its streams first. Accepts NULL. */
void driftzip_context_free(driftzip_context* context);

/* Sets an option by its name on the command line: ("margin", "0.4"), ("flash-attn", "on").
 * Switches take "on" or "off": "mix", "bare", "base64", "message", "lines", "recover". Options and
 * callbacks can be set until the context is first used. */
driftzip_status driftzip_set_option(driftzip_context* context, const char* name, const char* value);
driftzip_status driftzip_set_prime(driftzip_context* context, const void* text, size_t size);

/* `done` counts bytes of input, or of a download whose size is `total`. Otherwise `total` is 0. */
typedef void (*driftzip_progress)(void* user, uint64_t done, uint64_t total);
/* Return nonzero to end the call with DRIFTZIP_CANCELLED. */
typedef int (*driftzip_cancel)(void* user);
/* Either callback may be NULL. */
driftzip_status driftzip_set_callbacks(driftzip_context* context, driftzip_progress progress,
                                       driftzip_cancel cancel, void* user);

/* Gets output a block at a time. Return nonzero to end the call with DRIFTZIP_IO. */
typedef int (*driftzip_sink)(void* user, const void* bytes, size_t size);

/* Streams take input of any size in constant memory. Output is whole only once
 * driftzip_stream_finish has returned DRIFTZIP_OK. */
driftzip_status driftzip_stream_new(driftzip_context* context, int decompress, driftzip_sink sink,
                                    void* user, driftzip_stream** stream);
driftzip_status driftzip_stream_write(driftzip_stream* stream, const void* bytes, size_t size);
/* When compressing, gives the sink all that was written so far, and leaves the frame open. */
driftzip_status driftzip_stream_flush(driftzip_stream* stream);
driftzip_status driftzip_stream_finish(driftzip_stream* stream);
/* Accepts NULL. */
void driftzip_stream_free(driftzip_stream* stream);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*, readability-identifier-naming) */

#endif
