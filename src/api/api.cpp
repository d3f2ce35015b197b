#include "codec/batch.hpp"
#include "codec/decode/decode.hpp"
#include "codec/encode/encode.hpp"
#include "driftzip/driftzip.hpp"

namespace driftzip {
namespace {

std::string through_stream(Context& context, Stream::Direction direction, std::string_view input) {
  std::string output;
  Stream stream(context, direction, [&](std::string_view bytes) { output += bytes; });
  stream.write(input);
  stream.finish();
  return output;
}

}  // namespace

const char* version() noexcept { return DRIFTZIP_VERSION; }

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
  return through_stream(*this, Stream::Direction::kCompress, bytes);
}

std::string Context::decompress(std::string_view archive) {
  return through_stream(*this, Stream::Direction::kDecompress, archive);
}

std::vector<Outcome> Context::compress_each(std::span<const std::string_view> inputs) {
  return driftzip::compress_each(*runtime_, inputs);
}

std::vector<Outcome> Context::decompress_each(std::span<const std::string_view> archives) {
  return driftzip::decompress_each(*runtime_, archives);
}

Statistics Context::statistics() const { return runtime_->statistics; }

struct Stream::State {
  Runtime& runtime;
  std::unique_ptr<Packer> packer;
  std::unique_ptr<Unpacker> unpacker;
  bool usable = true;

  void process(std::string_view bytes, bool last) {
    if (!usable) {
      throw Error(ErrorCode::kInvalidOption, "the stream has ended or failed; start a new one");
    }
    usable = false;
    packer ? pack(bytes, last) : unpack(bytes, last);
    usable = !last;
  }

  void pack(std::string_view bytes, bool last) const {
    last ? packer->close() : packer->feed(bytes);
    encode(runtime, std::array{packer.get()});
    packer->failure.rethrow();
  }

  void unpack(std::string_view bytes, bool last) const {
    do {
      // A piece at a time, so that a large write is not copied whole.
      const std::string_view piece = bytes.substr(0, kMaxBlockBytes);
      bytes.remove_prefix(piece.size());
      last ? unpacker->input().close() : unpacker->input().feed(piece);
      decode(runtime, std::array{unpacker.get()});
      unpacker->failure.rethrow();
    } while (!bytes.empty());
  }
};

Stream::Stream(Context& context, Direction direction, Sink sink)
    : state_(std::make_unique<State>(State{*context.runtime_})) {
  Runtime& runtime = state_->runtime;
  runtime.progress.restart();
  if (direction == Direction::kCompress) {
    state_->packer = std::make_unique<Packer>(runtime, std::move(sink), runtime.options.notice);
    state_->packer->failure.rethrow();
  } else {
    state_->unpacker = std::make_unique<Unpacker>(runtime, std::move(sink));
  }
}

Stream::~Stream() = default;
Stream::Stream(Stream&& other) noexcept = default;
Stream& Stream::operator=(Stream&& other) noexcept = default;

void Stream::write(std::string_view bytes) { state_->process(bytes, false); }
void Stream::finish() { state_->process({}, true); }

std::uint64_t Stream::sound_bytes() const {
  return state_->unpacker ? state_->unpacker->sound_bytes() : 0;
}

}  // namespace driftzip
