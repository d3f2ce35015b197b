#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "codec/runtime.hpp"

namespace driftzip {

/// Cuts an input into messages: all of it is one, or with Options::lines each line is.
class MessageStream {
 public:
  MessageStream(Runtime& runtime, Stream::Direction direction, Stream::Sink sink);

  void write(std::string_view bytes);
  void finish();

 private:
  void take_line(std::string_view line);
  [[nodiscard]] std::string decode_line(std::string_view line);
  void emit(std::string_view bytes);

  Runtime& runtime_;
  bool compressing_;
  Stream::Sink sink_;
  std::string held_;
  std::uint64_t emitted_ = 0;
  std::uint64_t lines_ = 0;
  std::uint64_t bad_lines_ = 0;
  std::uint64_t first_bad_line_ = 0;
};

/// Each input is one message, in base64 if the options say so.
std::vector<Outcome> decompress_messages(Runtime& runtime,
                                         std::span<const std::string_view> inputs);

}  // namespace driftzip
