#include "cli/pass_through.hpp"

#include <utility>

namespace driftzip::cli {
namespace {

/// An archive shows itself within one block. Only the search under --base64 goes further, and a
/// longer input in which it finds nothing is refused rather than copied.
constexpr std::size_t kMostHeld = std::size_t{8} << 20;

}  // namespace

void PassThrough::write(std::string_view bytes) {
  if (state_ == State::kCopying) return sink_(bytes);
  if (state_ == State::kUndecided && (held_ += bytes).size() > kMostHeld) {
    state_ = State::kDecoding;
    held_ = std::string();
  }
  try {
    stream_.write(bytes);
  } catch (const Error& error) {
    start_copying_or_throw(error);
  }
}

void PassThrough::finish() {
  if (state_ == State::kUndecided && held_.empty()) state_ = State::kCopying;
  if (state_ == State::kCopying) return;
  try {
    stream_.finish();
  } catch (const Error& error) {
    start_copying_or_throw(error);
  }
}

void PassThrough::start_copying_or_throw(const Error& error) {
  if (state_ != State::kUndecided || error.code() != ErrorCode::kNotAnArchive) throw Error(error);
  state_ = State::kCopying;
  sink_(std::exchange(held_, {}));
}

}  // namespace driftzip::cli
