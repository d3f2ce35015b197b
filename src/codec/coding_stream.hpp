#pragma once

#include <memory>
#include <string_view>

#include "codec/decode/unpacker.hpp"
#include "codec/encode/packer.hpp"
#include "codec/message/message_stream.hpp"

namespace driftzip {

/// One input in either direction, in any framing: what a Stream does, and its functions mean.
class CodingStream {
 public:
  /// Decoding gives `range`. Compressing goes on from `place`, as BlockWriter does.
  CodingStream(Runtime& runtime, Stream::Direction direction, Stream::Sink sink, Range range,
               Place place = {});

  void write(std::string_view bytes);
  void flush();
  void finish();
  /// Ends the frame that is being compressed, without the model. After a `write` that has thrown,
  /// its bytes must still be alive: they are kept too. Messages are left as they are.
  void finish_without_model();

  [[nodiscard]] std::uint64_t sound_bytes() const;
  [[nodiscard]] bool satisfied() const { return unpacker_ && unpacker_->satisfied(); }

 private:
  /// Marks the stream as failed until the call has ended well.
  void begin_call();
  void run();

  Runtime& runtime_;
  std::unique_ptr<Packer> packer_;
  std::unique_ptr<Unpacker> unpacker_;
  std::unique_ptr<MessageStream> messages_;
  bool usable_ = true;
};

}  // namespace driftzip
