/* What release 2 added to the C interface, declared again: a changed type conflicts with the
 * header, and a missing symbol fails to link. */
#include <driftzip/driftzip.h>
#include <stdio.h>
#include <string.h>

driftzip_status driftzip_decompress_range(driftzip_context*, const void*, size_t, uint64_t,
                                          uint64_t, void**, size_t*);
driftzip_status driftzip_stream_flush(driftzip_stream*);

#define CHECK(holds) \
  if (!(holds)) return printf("failed: %s\n", #holds), 1

static const char* const kOptions[][2] = {{"format", "2"},  {"group", "8"},  {"message", "off"},
                                          {"lines", "off"}, {"range", "0:"}, {"recover", "off"},
                                          {"memory", "1G"}};

static char archive[1000];
static size_t archive_size;

static int keep(void* unused, const void* bytes, size_t size) {
  (void)unused;
  for (size_t i = 0; i < size; ++i) archive[archive_size++] = ((const char*)bytes)[i];
  return 0;
}

int main(void) {
  const char text[] = "just as in release 2\n";
  driftzip_context* context = driftzip_context_new();
  driftzip_stream* stream = NULL;
  void* out = NULL;
  size_t size = 0;

  for (size_t i = 0; i < sizeof kOptions / sizeof *kOptions; ++i) {
    CHECK(driftzip_set_option(context, kOptions[i][0], kOptions[i][1]) == DRIFTZIP_OK);
  }
  CHECK(driftzip_stream_new(context, 0, keep, NULL, &stream) == DRIFTZIP_OK);
  CHECK(driftzip_stream_write(stream, text, 3) == DRIFTZIP_OK && archive_size == 0);
  CHECK(driftzip_stream_flush(stream) == DRIFTZIP_OK && archive_size > 3);
  CHECK(driftzip_stream_write(stream, text + 3, strlen(text) - 3) == DRIFTZIP_OK);
  CHECK(driftzip_stream_finish(stream) == DRIFTZIP_OK && archive[1] == '\xD2');
  driftzip_stream_free(stream);
  driftzip_context_free(context);

  context = driftzip_context_new();
  CHECK(driftzip_set_option(context, "message", "on") == DRIFTZIP_OK);
  CHECK(driftzip_set_option(context, "model", "none") == DRIFTZIP_OK);
  CHECK(driftzip_set_option(context, "check", "16") == DRIFTZIP_OK);
  CHECK(driftzip_compress(context, "ok", 2, &out, &size) == DRIFTZIP_OK && size == 5);
  driftzip_free(out);
  driftzip_context_free(context);

  CHECK(driftzip_decompress_range(NULL, archive, archive_size, 5, 99, &out, &size) == DRIFTZIP_OK);
  CHECK(fwrite(out, 1, size, stdout) == size);
  driftzip_free(out);
  return 0;
}
