/* cc round_trip.c $(pkg-config --cflags --libs driftzip) */
#include <driftzip/driftzip.h>
#include <stdio.h>
#include <string.h>

int main(void) {
  const char* text = "The worst fault a message can have is to arrive wrong and to be believed.";
  driftzip_context* context = driftzip_context_new();
  void* archive = NULL;
  void* restored = NULL;
  size_t archive_size = 0;
  size_t restored_size = 0;

  const int ok =
      driftzip_set_option(context, "margin", "0.4") == DRIFTZIP_OK &&
      driftzip_compress(context, text, strlen(text), &archive, &archive_size) == DRIFTZIP_OK &&
      driftzip_decompress(context, archive, archive_size, &restored, &restored_size) == DRIFTZIP_OK;
  if (ok) {
    printf("%zu bytes hold: %.*s\n", archive_size, (int)restored_size, (const char*)restored);
  } else {
    fprintf(stderr, "%s\n", driftzip_last_error());
  }
  driftzip_free(archive);
  driftzip_free(restored);
  driftzip_context_free(context);
  return ok ? 0 : 1;
}
