#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "base/failure.hpp"
#include "codec/decode/lane_decoder.hpp"
#include "codec/runtime.hpp"

namespace driftzip {

/// Turns the tokens that a model block's lanes find into its checked bytes. The caller computes the
/// model's rows, gives each lane that wants one its row, and then calls `end_round`.
class BlockDecoder {
 public:
  /// Borrows `history` and `block`, whose `payload` this is. `cache_room` is what the memory limit
  /// leaves for KV caches, and `repair_budget` is in steps for each token. Throws kDamaged.
  BlockDecoder(Runtime& runtime, LoadedModel model, const TokenHistory& history, const Block& block,
               OpenPayload payload, std::uint64_t cache_room, double repair_budget);
  BlockDecoder(const BlockDecoder&) = delete;
  BlockDecoder& operator=(const BlockDecoder&) = delete;

  [[nodiscard]] const LoadedModel& model() const { return model_; }
  [[nodiscard]] const Settings& settings() const { return block_.settings; }
  [[nodiscard]] const Vocabulary& vocabulary() const;
  [[nodiscard]] LaneDecoder& lanes() { return lanes_; }
  [[nodiscard]] const Predictor& predictor() const { return lanes_.predictor(); }
  [[nodiscard]] std::uint64_t cache_room() const { return cache_room_; }

  /// Moves the lanes on. Once they are complete, tries their tokens against the block's checksum,
  /// and has them search further if that fails.
  void end_round();
  /// Whether it ended without bytes because no reading passed the checksum.
  [[nodiscard]] bool gave_up() const { return !bytes_ && !failure; }

  /// The checked bytes. Throws kDrift if decoding gave up.
  [[nodiscard]] std::string take_bytes();
  [[nodiscard]] std::span<const Token> tokens() const { return tokens_; }

  Failure failure;

 private:
  [[nodiscard]] std::optional<std::string> checked_bytes(std::span<const Choice> reading);
  void accept(std::span<const Choice> reading);

  Runtime& runtime_;
  LoadedModel model_;
  const Block& block_;
  std::uint64_t cache_room_;
  OpenPayload payload_;
  LaneDecoder lanes_;
  std::optional<std::string> bytes_;
  bool too_new_ = false;  ///< A reading met a transform of a later release, or only seemed to.
  std::vector<Token> tokens_;
};

}  // namespace driftzip
