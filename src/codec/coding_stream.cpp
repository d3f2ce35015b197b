#include "codec/coding_stream.hpp"

#include <array>
#include <utility>

#include "codec/decode/decode.hpp"
#include "codec/encode/encode.hpp"

namespace driftzip {

CodingStream::CodingStream(Runtime& runtime, Stream::Direction direction, Stream::Sink sink,
                           Range range, Place place)
    : runtime_(runtime) {
  runtime.progress.restart();
  if (runtime.options.message) {
    messages_ = std::make_unique<MessageStream>(runtime, direction, std::move(sink));
  } else if (direction == Stream::Direction::kCompress) {
    packer_ = std::make_unique<Packer>(runtime, std::move(sink), runtime.options.notice, place);
    packer_->failure.rethrow();
  } else {
    unpacker_ = std::make_unique<Unpacker>(runtime, std::move(sink), range);
  }
}

void CodingStream::begin_call() {
  if (std::exchange(usable_, false)) return;
  throw Error(ErrorCode::kInvalidOption, "the stream has ended or failed; start a new one");
}

void CodingStream::run() {
  if (packer_) {
    encode(runtime_, std::array{packer_.get()});
    packer_->failure.rethrow();
  } else if (unpacker_) {
    decode(runtime_, std::array{unpacker_.get()});
    unpacker_->failure.rethrow();
  }
}

void CodingStream::write(std::string_view bytes) {
  begin_call();
  if (messages_) messages_->write(bytes);
  if (packer_) {
    packer_->feed(bytes);
    run();
  }
  while (unpacker_ && !bytes.empty() && !satisfied()) {
    // A piece at a time, so that a large write is not copied whole.
    const std::string_view piece = bytes.substr(0, kMaxBlockBytes);
    bytes.remove_prefix(piece.size());
    unpacker_->input().feed(piece);
    run();
  }
  usable_ = true;
}

void CodingStream::flush() {
  begin_call();
  if (messages_ && !runtime_.options.lines) {
    throw Error(ErrorCode::kInvalidOption, "a message is coded whole, and cannot be flushed");
  }
  if (packer_) packer_->flush();
  run();
  usable_ = true;
}

void CodingStream::finish() {
  begin_call();
  if (messages_) messages_->finish();
  if (packer_) packer_->close();
  if (unpacker_) unpacker_->input().close();
  run();
}

void CodingStream::finish_without_model() {
  usable_ = false;
  if (packer_) packer_->close_without_model();
}

std::uint64_t CodingStream::sound_bytes() const { return unpacker_ ? unpacker_->sound_bytes() : 0; }

}  // namespace driftzip
