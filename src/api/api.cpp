#include "codec/batch.hpp"
#include "codec/coding_stream.hpp"
#include "driftzip/driftzip.hpp"

namespace driftzip {
namespace {

std::string through_stream(Runtime& runtime, Stream::Direction direction, std::string_view input,
                           Range range) {
  std::string output;
  CodingStream stream(
      runtime, direction, [&](std::string_view bytes) { output += bytes; }, range);
  stream.write(input);
  stream.finish();
  return output;
}

}  // namespace

static_assert(std::string_view(DRIFTZIP_VERSION) == DRIFTZIP_VERSION_STRING,
              "CMakeLists.txt and version.h must give the same version");

inline namespace abi3 {

const char* version() noexcept { return DRIFTZIP_VERSION_STRING; }

std::string compress(std::string_view bytes, const Options& options) {
  return Context(options).compress(bytes);
}

std::string decompress(std::string_view archive, const Options& options) {
  return Context(options).decompress(archive);
}

Context::Context(Options options) : runtime_(std::make_unique<Runtime>(std::move(options))) {}
Context::~Context() = default;
Context::Context(Context&& other) noexcept = default;
Context& Context::operator=(Context&& other) noexcept = default;

std::string Context::compress(std::string_view bytes) {
  return through_stream(*runtime_, Stream::Direction::kCompress, bytes, {});
}

std::string Context::decompress(std::string_view archive) {
  return decompress_range(archive, runtime_->options.range);
}

std::string Context::decompress_range(std::string_view archive, Range range) {
  check_range(runtime_->options, range);
  return through_stream(*runtime_, Stream::Direction::kDecompress, archive, range);
}

std::vector<Outcome> Context::compress_each(std::span<const std::string_view> inputs) {
  return driftzip::compress_each(*runtime_, inputs);
}

std::vector<Outcome> Context::decompress_each(std::span<const std::string_view> archives) {
  return driftzip::decompress_each(*runtime_, archives);
}

const Options& Context::options() const { return runtime_->options; }
Statistics Context::statistics() const { return runtime_->statistics; }
void Context::reset_statistics() { runtime_->statistics = {}; }

struct Stream::State : CodingStream {
  using CodingStream::CodingStream;
};

Stream::Stream(Context& context, Direction direction, Sink sink)
    : Stream(context, direction, std::move(sink), context.options().range) {}

Stream::Stream(Context& context, Direction direction, Sink sink, Range range) {
  check_range(context.options(), range);
  state_ = std::make_unique<State>(runtime_of(context), direction, std::move(sink), range);
}

Stream::~Stream() = default;
Stream::Stream(Stream&& other) noexcept = default;
Stream& Stream::operator=(Stream&& other) noexcept = default;

void Stream::write(std::string_view bytes) { state_->write(bytes); }
void Stream::flush() { state_->flush(); }
void Stream::finish() { state_->finish(); }
void Stream::finish_without_model() { state_->finish_without_model(); }
std::uint64_t Stream::sound_bytes() const { return state_->sound_bytes(); }
bool Stream::satisfied() const { return state_->satisfied(); }

}  // namespace abi3
}  // namespace driftzip
