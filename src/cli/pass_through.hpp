#pragma once

#include <string>
#include <string_view>
#include <utility>

#include "driftzip/driftzip.hpp"

namespace driftzip::cli {

/// Feeds a decoding stream, but copies the input to the sink unchanged if it is no archive. The
/// stream may need many bytes to tell, so they are held until it has.
class PassThrough {
 public:
  /// `sink` is the stream's own.
  PassThrough(Stream& stream, Stream::Sink sink) : stream_(stream), sink_(std::move(sink)) {}

  void write(std::string_view bytes);
  void finish();

  [[nodiscard]] bool copied() const { return state_ == State::kCopying; }

 private:
  enum class State { kUndecided, kDecoding, kCopying };

  void start_copying_or_throw(const Error& error);

  Stream& stream_;
  Stream::Sink sink_;
  State state_ = State::kUndecided;
  std::string held_;
};

}  // namespace driftzip::cli
