#include <cstdlib>
#include <cstring>
#include <functional>
#include <new>

#include "driftzip/driftzip.h"
#include "driftzip/driftzip.hpp"

using driftzip::Error;
using driftzip::ErrorCode;

// NOLINTBEGIN(readability-identifier-naming): the names are C's.
struct driftzip_context {
  driftzip::Options options;
  std::optional<driftzip::Context> started;
};

struct driftzip_stream {
  driftzip::Stream stream;
};
// NOLINTEND(readability-identifier-naming)

namespace {

static_assert(DRIFTZIP_CANCELLED == static_cast<int>(ErrorCode::kCancelled));

std::string& last_error() {
  thread_local std::string message;
  return message;
}

template <class Work>
driftzip_status guarded(const Work& work) noexcept {
  try {
    work();
    return DRIFTZIP_OK;
  } catch (const Error& error) {
    last_error() = error.what();
    return static_cast<driftzip_status>(error.code());
  } catch (const std::bad_alloc&) {
    last_error() = "out of memory";
    return DRIFTZIP_NO_MEMORY;
  } catch (const std::exception& error) {
    last_error() = error.what();
    return DRIFTZIP_ENGINE;
  }
}

template <class Pointee>
Pointee* given(Pointee* pointer) {
  if (pointer == nullptr) throw Error(ErrorCode::kInvalidOption, "a required argument is NULL");
  return pointer;
}

std::string_view view(const void* bytes, size_t size) {
  return size == 0 ? "" : std::string_view(static_cast<const char*>(given(bytes)), size);
}

driftzip::Options& settable(driftzip_context* context) {
  if (given(context)->started) {
    throw Error(ErrorCode::kInvalidOption, "the context is in use; set options on a new one");
  }
  return context->options;
}

driftzip::Context& start(driftzip_context* context) {
  return given(context)->started ? *context->started : context->started.emplace(context->options);
}

template <class Call>
driftzip_status one_shot(const Call& call, driftzip_context* context, const void* in,
                         size_t in_size, void** out, size_t* out_size) {
  return guarded([&] {
    *given(out) = nullptr;
    *given(out_size) = 0;
    driftzip_context defaults;
    const std::string bytes =
        std::invoke(call, start(context != nullptr ? context : &defaults), view(in, in_size));
    *out = std::malloc(bytes.size() + 1);
    if (*out == nullptr) throw std::bad_alloc();
    std::memcpy(*out, bytes.c_str(), bytes.size() + 1);
    *out_size = bytes.size();
  });
}

}  // namespace

const char* driftzip_version() { return driftzip::version(); }
const char* driftzip_last_error() { return last_error().c_str(); }

driftzip_status driftzip_compress(driftzip_context* context, const void* in, size_t in_size,
                                  void** out, size_t* out_size) {
  return one_shot(&driftzip::Context::compress, context, in, in_size, out, out_size);
}

driftzip_status driftzip_decompress(driftzip_context* context, const void* in, size_t in_size,
                                    void** out, size_t* out_size) {
  return one_shot(&driftzip::Context::decompress, context, in, in_size, out, out_size);
}

driftzip_status driftzip_decompress_range(driftzip_context* context, const void* in, size_t in_size,
                                          uint64_t start, uint64_t length, void** out,
                                          size_t* out_size) {
  const auto call = [&](driftzip::Context& started, std::string_view archive) {
    return started.decompress_range(archive, {start, length});
  };
  return one_shot(call, context, in, in_size, out, out_size);
}

void driftzip_free(void* bytes) { std::free(bytes); }

driftzip_context* driftzip_context_new() { return new (std::nothrow) driftzip_context; }
void driftzip_context_free(driftzip_context* context) { delete context; }

driftzip_status driftzip_set_option(driftzip_context* context, const char* name,
                                    const char* value) {
  return guarded([&] { settable(context).set(given(name), given(value)); });
}

driftzip_status driftzip_set_prime(driftzip_context* context, const void* text, size_t size) {
  return guarded([&] { settable(context).prime = view(text, size); });
}

driftzip_status driftzip_set_callbacks(driftzip_context* context, driftzip_progress progress,
                                       driftzip_cancel cancel, void* user) {
  return guarded([&] {
    settable(context).progress = [=](const driftzip::Progress& at) {
      if (progress != nullptr) progress(user, at.done, at.total);
    };
    context->options.cancelled = [=] { return cancel != nullptr && cancel(user) != 0; };
  });
}

driftzip_status driftzip_stream_new(driftzip_context* context, int decompress, driftzip_sink sink,
                                    void* user, driftzip_stream** stream) {
  return guarded([&] {
    *given(stream) = nullptr;
    const auto forward = [sink = given(sink), user](std::string_view bytes) {
      if (sink(user, bytes.data(), bytes.size()) != 0) {
        throw Error(ErrorCode::kIo, "the sink refused the output");
      }
    };
    using Direction = driftzip::Stream::Direction;
    const Direction direction = decompress != 0 ? Direction::kDecompress : Direction::kCompress;
    *stream =
        std::make_unique<driftzip_stream>(driftzip_stream{{start(context), direction, forward}})
            .release();
  });
}

driftzip_status driftzip_stream_write(driftzip_stream* stream, const void* bytes, size_t size) {
  return guarded([&] { given(stream)->stream.write(view(bytes, size)); });
}

driftzip_status driftzip_stream_flush(driftzip_stream* stream) {
  return guarded([&] { given(stream)->stream.flush(); });
}

driftzip_status driftzip_stream_finish(driftzip_stream* stream) {
  return guarded([&] { given(stream)->stream.finish(); });
}

void driftzip_stream_free(driftzip_stream* stream) { delete stream; }
