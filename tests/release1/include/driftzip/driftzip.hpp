// The C++ interface. Bytes travel as strings. Failures are thrown as driftzip::Error; nothing
// here prints, exits or touches a signal handler.
#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "driftzip/error.hpp"
#include "driftzip/options.hpp"

namespace driftzip {

[[nodiscard]] const char* version() noexcept;

/// One-shot calls, safe from any number of threads. Each loads the model, unless a Context that
/// has used it is alive.
[[nodiscard]] std::string compress(std::string_view bytes, const Options& options = {});
[[nodiscard]] std::string decompress(std::string_view archive, const Options& options = {});

/// What a context has done since it was made.
struct Statistics {
  std::uint64_t tokens = 0;   ///< Coded or decoded with the model.
  std::uint64_t steps = 0;    ///< Rows that decoding used: the tokens, plus what repair tried.
  std::uint64_t repairs = 0;  ///< Tokens that lost their race and were found by search.
  /// The least by which a decoded token won its race, in nats. The margin less the worst drift.
  double smallest_lead = std::numeric_limits<double>::infinity();
};

/// The result for one of several inputs.
struct Outcome {
  std::string bytes;  ///< After an error, the blocks that decoded before it.
  std::optional<Error> error;
};

class Runtime;

/// Options and a reusable model, which is loaded when first needed. One thread at a time may use a
/// context and its streams. Contexts are independent, and share the weights of a model.
class Context {
 public:
  /// Throws kInvalidOption.
  explicit Context(Options options = {});
  ~Context();
  Context(Context&& other) noexcept;
  Context& operator=(Context&& other) noexcept;

  [[nodiscard]] std::string compress(std::string_view bytes);
  [[nodiscard]] std::string decompress(std::string_view archive);

  /// Several inputs at once, in shared batches: much faster for small ones. An input that fails
  /// does not stop the others. Only kCancelled is thrown.
  [[nodiscard]] std::vector<Outcome> compress_each(std::span<const std::string_view> inputs);
  [[nodiscard]] std::vector<Outcome> decompress_each(std::span<const std::string_view> archives);

  [[nodiscard]] Statistics statistics() const;

 private:
  friend class Stream;
  std::unique_ptr<Runtime> runtime_;
};

/// Compresses or decompresses input of any size in constant memory. After an error or `finish`,
/// further calls throw kInvalidOption.
class Stream {
 public:
  enum class Direction { kCompress, kDecompress };
  /// Gets output a block at a time. Decoded bytes have passed their checksum.
  using Sink = std::function<void(std::string_view)>;

  /// The context must outlive the stream.
  Stream(Context& context, Direction direction, Sink sink);
  ~Stream();
  Stream(Stream&& other) noexcept;
  Stream& operator=(Stream&& other) noexcept;

  void write(std::string_view bytes);
  /// Writes the rest, or throws if the archive is not whole. The destructor does neither.
  void finish();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace driftzip
