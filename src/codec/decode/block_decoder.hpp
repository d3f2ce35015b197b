#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "codec/decode/lane_search.hpp"
#include "codec/runtime.hpp"
#include "format/payload.hpp"
#include "predict/blend.hpp"
#include "predict/predictor.hpp"

namespace driftzip {

/// Decodes one model block from rows that its caller computes, and repairs it where drift passed
/// the margin. A round is: `read` for each lane that `wants_row`, then `advance`.
class BlockDecoder {
 public:
  /// Borrows `memory`. `cache_room` is what the memory limit leaves for KV caches. Throws kDamaged.
  BlockDecoder(Runtime& runtime, LoadedModel model, const Memory& memory, Block block,
               std::uint64_t cache_room);
  BlockDecoder(const BlockDecoder&) = delete;
  BlockDecoder& operator=(const BlockDecoder&) = delete;

  [[nodiscard]] const LoadedModel& model() const { return model_; }
  [[nodiscard]] const Predictor& predictor() const { return predictor_; }

  [[nodiscard]] std::uint64_t cache_room() const { return cache_room_; }

  [[nodiscard]] bool finished() const { return bytes_ || gave_up_ || failure_; }
  /// Ends the block with an error of the engine's.
  void fail(const Error& error) { failure_ = error; }
  [[nodiscard]] bool wants_row(std::size_t lane) const;
  [[nodiscard]] std::vector<Token> context(std::size_t lane) const;

  /// Takes the model's row for the lane's context. Different lanes may read at once.
  void read(std::size_t lane, std::span<float> row);
  void advance();

  /// Guesses at the lane's next tokens, from the earlier text alone and the same race.
  /// Only for a block of one lane. Overwrites `scratch`, which has the size of a row.
  [[nodiscard]] std::vector<Token> draft(std::size_t most, std::span<float> scratch);

  /// The checked bytes. Throws kDrift if decoding gave up.
  [[nodiscard]] std::string take_bytes();
  [[nodiscard]] std::span<const Token> tokens() const { return tokens_; }

 private:
  struct Lane {
    std::unique_ptr<Decoder> decoder;
    LaneSearch search;
    std::vector<Blend> blends;           ///< By window.
    std::vector<std::uint32_t> endings;  ///< The last nodes of whole readings, in the order found.
    float best_ending = -std::numeric_limits<float>::infinity();  ///< Its score.
    std::size_t deepest = 0;
    bool has_read = false;
  };

  [[nodiscard]] bool complete(std::size_t lane) const;
  void move_to_best_path(std::size_t lane);
  void check_endings();
  bool try_new_endings();
  bool try_endings(std::span<const std::size_t> picks);
  void record(std::span<const std::size_t> picks);

  Runtime& runtime_;
  LoadedModel model_;
  Block block_;
  OpenPayload payload_;
  Predictor predictor_;
  std::vector<Lane> lanes_;

  std::uint64_t cache_room_;
  std::optional<Error> failure_;
  std::size_t extra_steps_ = 0;
  bool repairs_;
  double most_credit_;
  double credit_;  ///< Steps that repair may still spend. New ground earns more.
  std::vector<std::size_t> endings_tried_;
  std::size_t checks_ = 0;
  bool gave_up_ = false;
  std::optional<std::string> bytes_;
  std::vector<Token> tokens_;
};

}  // namespace driftzip
