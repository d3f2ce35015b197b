// The one interface of all coders: rows of probabilities and tokens to bits, and back.
#pragma once

#include <array>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "base/row.hpp"
#include "coders/bucket/buckets.hpp"
#include "driftzip/options.hpp"

namespace driftzip {

/// All that the two sides of a coder must agree on.
struct CoderSpec {
  Coder kind = Coder::kRace;
  /// The race and pmatic coders are exact while logit errors spread by less than this. The bucket
  /// coder is exact while each log-probability is off by less than half of it.
  double margin = 0.25;
  /// Picks the longforms. For the race coder, the salt.
  std::uint32_t seed = 0;
  BucketSpec buckets{};
  /// Whether the race coder uses the gate of format version 2. The other coders ignore it.
  /// It makes streams shorter at margins up to about 0.3. Over 2.5 the encoder may find none with
  /// it.
  bool gate = false;

  bool operator==(const CoderSpec&) const = default;
};

std::string_view coder_name(Coder kind);

/// The largest margin that a coder takes.
double max_margin(Coder kind);

/// Codes one sequence of tokens. Rows arrive in slices, from the last slice to the first, because
/// the race coder searches backwards and no caller can hold every row at once.
class Encoder {
 public:
  virtual ~Encoder() = default;

  /// Takes the row of the token at `index`. The row must stay valid until it is committed.
  /// Calls for different indexes may run at once, and beside a commit of later tokens.
  virtual void prepare(std::size_t index, Row row) = 0;

  /// Says that every token from `first` on is prepared.
  virtual void commit(std::size_t /*first*/) {}

  /// Follows `commit(0)`. Nullopt if this seed cannot code the tokens.
  [[nodiscard]] virtual std::optional<std::string> finish() = 0;
};

/// A place in a coded stream. Each coder gives the fields its own meaning.
struct Cursor {
  std::uint64_t position = 0;
  std::uint64_t state = 0;
  std::uint64_t extra = 0;
};

/// One reading of the stream.
struct Choice {
  Token token = 0;
  /// Nats by which its closest decision, the race or the gate, went its way. Negative if that went
  /// against it, and infinite for the coders that cannot tell.
  float lead = std::numeric_limits<float>::infinity();
  Cursor next;
  /// The same for the other decision. Infinite if there was only one.
  float other_lead = std::numeric_limits<float>::infinity();
};

/// The best readings, best first. None if no token fits the stream.
struct Choices {
  static constexpr std::size_t kMost = 4;
  std::array<Choice, kMost> items{};
  std::size_t count = 0;
  bool gate = false;  ///< Whether the stream has the gate.

  static Choices only(Token token, Cursor next) { return {{{{.token = token, .next = next}}}, 1}; }
};

/// Reads one stream, which it borrows. It holds no position, so a search can go back at will, and
/// any number of threads may share it.
class Decoder {
 public:
  virtual ~Decoder() = default;

  [[nodiscard]] virtual Cursor start() const = 0;
  [[nodiscard]] virtual Choices decode(const Cursor& at, Row row) const = 0;
};

inline constexpr int kDefaultBeam = 256;

/// `tokens` is borrowed. A wider `beam` lets the race coder find a shorter stream.
std::unique_ptr<Encoder> make_encoder(const CoderSpec& spec, std::size_t vocabulary,
                                      std::span<const Token> tokens, int beam = kDefaultBeam);

std::unique_ptr<Decoder> make_decoder(const CoderSpec& spec, std::size_t vocabulary,
                                      std::string_view stream);

}  // namespace driftzip
