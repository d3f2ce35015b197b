/* Release 1's C interface, declared again: a changed type conflicts with the header, and a missing
 * symbol fails to link. */
#include <driftzip/driftzip.h>
#include <stdio.h>
#include <string.h>

const char* driftzip_version(void);
const char* driftzip_last_error(void);
driftzip_status driftzip_compress(driftzip_context*, const void*, size_t, void**, size_t*);
driftzip_status driftzip_decompress(driftzip_context*, const void*, size_t, void**, size_t*);
void driftzip_free(void*);
driftzip_context* driftzip_context_new(void);
void driftzip_context_free(driftzip_context*);
driftzip_status driftzip_set_option(driftzip_context*, const char*, const char*);
driftzip_status driftzip_set_prime(driftzip_context*, const void*, size_t);
driftzip_status driftzip_set_callbacks(driftzip_context*, void (*)(void*, uint64_t, uint64_t),
                                       int (*)(void*), void*);
driftzip_status driftzip_stream_new(driftzip_context*, int, int (*)(void*, const void*, size_t),
                                    void*, driftzip_stream**);
driftzip_status driftzip_stream_write(driftzip_stream*, const void*, size_t);
driftzip_status driftzip_stream_finish(driftzip_stream*);
void driftzip_stream_free(driftzip_stream*);

#define CHECK(holds) \
  if (!(holds)) return printf("failed: %s\n", #holds), 1

/* clang-format off */
static const driftzip_status kStatuses[] = {
    DRIFTZIP_OK, DRIFTZIP_INVALID_OPTION, DRIFTZIP_NOT_AN_ARCHIVE, DRIFTZIP_TOO_NEW,
    DRIFTZIP_TRUNCATED, DRIFTZIP_DAMAGED, DRIFTZIP_MISSING_MODEL, DRIFTZIP_WRONG_MODEL,
    DRIFTZIP_WRONG_PRIME, DRIFTZIP_DRIFT, DRIFTZIP_LIMIT, DRIFTZIP_ENGINE, DRIFTZIP_IO,
    DRIFTZIP_CANCELLED, DRIFTZIP_NO_MEMORY};

static const char* const kOptions[][2] = {
    {"model", ""}, {"coder", "race"}, {"mismatch", "1.5"}, {"margin", "0.4"}, {"weights", "auto"},
    {"level", "3"}, {"lanes", "1"}, {"mix", "on"}, {"buckets", "paper"}, {"bucket-code", "unary"},
    {"seed", "0"}, {"bare", "off"}, {"base64", "off"}, {"threads", "1"}, {"cpu", "auto"},
    {"batch", "8"}, {"flash-attn", "off"}, {"cache-type", "f32"}, {"precision", "auto"},
    {"gpu-layers", "0"}, {"repair-budget", "2"}, {"max-output", "1M"}};
/* clang-format on */

static int print(void* file, const void* bytes, size_t size) {
  return fwrite(bytes, 1, size, file) != size;
}

int main(void) {
  const char text[] = "as in release 1\n";
  const driftzip_progress no_progress = NULL;
  const driftzip_cancel no_cancel = NULL;
  const driftzip_sink sink = print;
  driftzip_context* const context = driftzip_context_new();
  driftzip_stream* stream = NULL;
  void* archive = NULL;
  void* back = NULL;
  size_t archive_size = 0;
  size_t back_size = 0;

  for (size_t i = 0; i < sizeof kStatuses / sizeof *kStatuses; ++i) CHECK(kStatuses[i] == i);
  for (size_t i = 0; i < sizeof kOptions / sizeof *kOptions; ++i) {
    CHECK(driftzip_set_option(context, kOptions[i][0], kOptions[i][1]) == DRIFTZIP_OK);
  }
  CHECK(driftzip_set_prime(context, "as in", 5) == DRIFTZIP_OK);
  CHECK(driftzip_set_callbacks(context, no_progress, no_cancel, NULL) == DRIFTZIP_OK);
  CHECK(driftzip_compress(context, text, strlen(text), &archive, &archive_size) == DRIFTZIP_OK);
  CHECK(driftzip_decompress(NULL, text, 8, &back, &back_size) == DRIFTZIP_NOT_AN_ARCHIVE);
  CHECK(back == NULL && *driftzip_last_error() != '\0' && *driftzip_version() != '\0');
  CHECK(driftzip_stream_new(context, 1, sink, stdout, &stream) == DRIFTZIP_OK);
  CHECK(driftzip_stream_write(stream, archive, archive_size) == DRIFTZIP_OK);
  CHECK(driftzip_stream_finish(stream) == DRIFTZIP_OK);
  driftzip_stream_free(stream);
  driftzip_free(archive);
  driftzip_context_free(context);
  return 0;
}
