#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "base/failure.hpp"
#include "codec/decode/drafts.hpp"
#include "codec/decode/lane_reader.hpp"
#include "codec/decode/repair.hpp"
#include "codec/runtime.hpp"

namespace driftzip {

/// Turns rows that its caller computes into one model block's checked bytes. A round is: `read` for
/// each lane that `wants_row`, then `advance`.
class BlockDecoder {
 public:
  /// Borrows `memory`. `cache_room` is what the memory limit leaves for KV caches, and
  /// `repair_budget` is in steps for each token. Throws kDamaged.
  BlockDecoder(Runtime& runtime, LoadedModel model, const Memory& memory, Block block,
               std::uint64_t cache_room, double repair_budget);
  BlockDecoder(const BlockDecoder&) = delete;
  BlockDecoder& operator=(const BlockDecoder&) = delete;

  [[nodiscard]] const LoadedModel& model() const { return model_; }
  [[nodiscard]] const Predictor& predictor() const { return reader_.predictor(); }
  [[nodiscard]] std::uint64_t cache_room() const { return cache_room_; }

  [[nodiscard]] bool finished() const { return bytes_ || repair_.gave_up() || failure; }
  /// Whether it ended without bytes because no reading passed the checksum.
  [[nodiscard]] bool gave_up() const { return !bytes_ && !failure; }
  [[nodiscard]] bool wants_row(std::size_t lane) const;
  [[nodiscard]] std::vector<Token> context(std::size_t lane) const;

  /// Takes the model's row for the lane's context. Different lanes may read at once.
  void read(std::size_t lane, std::span<float> row);
  void advance();

  /// Makes `draft` work from now on, if the block has the race coder. A lane may then run a little
  /// ahead of the others.
  void start_drafts();
  /// Guesses at the token after the lane's own and `path`, which the draft `last` ends unless it is
  /// empty. None where the lane could not use the row that follows.
  [[nodiscard]] std::vector<Draft> draft(std::size_t lane, std::span<const Token> path,
                                         const Draft* last);

  /// The checked bytes. Throws kDrift if decoding gave up.
  [[nodiscard]] std::string take_bytes();
  [[nodiscard]] std::span<const Token> tokens() const { return tokens_; }

  Failure failure;

 private:
  /// The lane may read steps below this one before others must catch up.
  [[nodiscard]] std::size_t step_limit(std::size_t lane) const;
  [[nodiscard]] std::optional<std::string> checked_bytes(std::span<const Choice> reading);
  void accept(std::span<const Choice> reading);

  Runtime& runtime_;
  LoadedModel model_;
  Block block_;
  std::uint64_t cache_room_;
  OpenPayload payload_;
  LaneReader reader_;
  Repair repair_;
  std::optional<Drafter> drafter_;
  std::optional<std::string> bytes_;
  bool too_new_ = false;  ///< A reading met a transform of a later release, or only seemed to.
  std::vector<Token> tokens_;
};

}  // namespace driftzip
