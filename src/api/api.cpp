#include "codec/batch.hpp"
#include "codec/decode/decode_loop.hpp"
#include "codec/decode/unpacker.hpp"
#include "codec/encode/packer.hpp"
#include "driftzip/driftzip.hpp"

namespace driftzip {
namespace {

std::string bytes_of(std::vector<Outcome> outcomes) {
  if (outcomes[0].error) throw Error(*outcomes[0].error);
  return std::move(outcomes[0].bytes);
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
  std::vector<Outcome> outcomes = compress_each({&bytes, 1});
  for (const std::string& line : outcomes[0].notices) {
    if (runtime_->options().notice) runtime_->options().notice(line);
  }
  return bytes_of(std::move(outcomes));
}

std::string Context::decompress(std::string_view archive) {
  return bytes_of(decompress_each({&archive, 1}));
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
  Sink sink;
  std::unique_ptr<Packer> packer;
  std::unique_ptr<Unpacker> unpacker;
  std::string pending;
  bool usable = true;

  void process(std::string_view bytes, bool last) {
    if (!usable) {
      throw Error(ErrorCode::kInvalidOption, "the stream has ended or failed; start a new one");
    }
    usable = false;
    do {
      // A piece at a time, so that a large write is not copied whole.
      const std::string_view piece = bytes.substr(0, kMaxBlockBytes);
      bytes.remove_prefix(piece.size());
      packer ? pack(piece, last) : unpack(piece, last);
    } while (!bytes.empty());
    usable = !last;
  }

  void pack(std::string_view bytes, bool last) {
    pending += bytes;
    // A full block waits for one more byte: its header says whether it is the last.
    if (!last && pending.size() <= kMaxBlockBytes) return;
    const std::string_view block_bytes = std::string_view(pending).substr(0, kMaxBlockBytes);
    if (BlockEncoder* const block = packer->begin(block_bytes, last)) {
      BlockEncoder::encode_all(runtime, {&block, 1});
    }
    pending.erase(0, kMaxBlockBytes);
    sink(packer->end());
  }

  void unpack(std::string_view bytes, bool last) const {
    last ? unpacker->input().close() : unpacker->input().feed(bytes);
    while (BlockDecoder* const block = unpacker->resume()) decode_all(runtime, {&block, 1});
  }
};

Stream::Stream(Context& context, Direction direction, Sink sink)
    : state_(std::make_unique<State>(State{*context.runtime_, std::move(sink)})) {
  state_->runtime.restart_progress();
  if (direction == Direction::kCompress) {
    state_->packer = std::make_unique<Packer>(state_->runtime, state_->runtime.options().notice);
  } else {
    state_->unpacker = std::make_unique<Unpacker>(state_->runtime, state_->sink);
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
