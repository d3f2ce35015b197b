#pragma once

#include <stdexcept>
#include <string>

namespace driftzip {

/// Why a call failed. The numbers are those of the C interface and never change.
enum class ErrorCode {
  kInvalidOption = 1,  ///< An option is out of range, or does not fit the others.
  kNotAnArchive = 2,   ///< The input is not a .drz file.
  kTooNew = 3,         ///< A later driftzip wrote the archive.
  kTruncated = 4,      ///< The archive ends early.
  kDamaged = 5,        ///< The archive's bytes have changed.
  kMissingModel = 6,   ///< The model is not here and could not be fetched.
  kWrongModel = 7,     ///< The archive was made with another model.
  kWrongPrime = 8,     ///< The archive was made with another priming text.
  kDrift = 9,          ///< The predictions differ from the encoder's beyond repair.
  kLimit = 10,         ///< The output would pass Options::max_output.
  kEngine = 11,        ///< The model could not be loaded or run.
  kIo = 12,            ///< A file could not be read or written.
  kCancelled = 13,     ///< Options::cancelled returned true.
};

/// What the library throws. The message names the cause and the remedy.
class Error : public std::runtime_error {
 public:
  Error(ErrorCode code, const std::string& message) : std::runtime_error(message), code_(code) {}

  [[nodiscard]] ErrorCode code() const noexcept { return code_; }

 private:
  ErrorCode code_;
};

}  // namespace driftzip
