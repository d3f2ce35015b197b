#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "base/row.hpp"

namespace driftzip {

/// How much a pass has to hold.
struct EngineShape {
  enum class Mode {
    kBatches,  ///< Known text. All slots together hold `tokens` tokens.
    kSteps,    ///< One token after another. Each slot holds `tokens` tokens.
  };

  Mode mode = Mode::kBatches;
  int slots = 1;
  int tokens = 0;

  bool operator==(const EngineShape&) const = default;
};

/// A model's forward pass, with a KV cache for each slot: llama.cpp's, or driftzip's own.
/// Engine decides what to run, and is its only caller.
class Pass {
 public:
  struct Item {
    int slot;
    Token token;
    std::size_t tokens_before;  ///< In its context.
    bool wanted;                ///< Whether its logits are computed.
    float* row;                 ///< Room for them, which the pass may use, or null.
    bool cached = false;        ///< It has run before. Only if the pass `keeps_states`.
    /// For a guess in a tree: bit k says that the cell k before its own holds another branch.
    std::uint32_t hidden = 0;

    [[nodiscard]] std::size_t position() const { return tokens_before; }
    [[nodiscard]] std::size_t cell() const { return position() + std::popcount(hidden); }
  };

  Pass() = default;
  Pass(const Pass&) = delete;
  Pass& operator=(const Pass&) = delete;
  virtual ~Pass() = default;

  /// Runs a batch, in which each slot's new tokens continue its cache. Returns where each item's
  /// logits lie until the next call, or null if they were not wanted.
  virtual std::vector<float*> run(std::span<const Item> items) = 0;

  /// Cuts a slot back to at most `tokens` tokens, and returns how many it still has.
  virtual std::size_t truncate(int slot, std::size_t tokens) = 0;

  virtual void clear() = 0;

  /// Whether it keeps each cached token's final hidden state. Only such a pass takes cached items,
  /// hidden cells, and the calls below.
  [[nodiscard]] virtual bool keeps_states() const { return false; }

  /// Makes slot `to` hold the first `tokens` tokens of slot `from`.
  virtual void share(int /*from*/, int /*to*/, std::size_t /*tokens*/) {}

  /// Copies a token of a slot to an earlier cell.
  virtual void move(int /*slot*/, std::size_t /*from*/, std::size_t /*to*/) {}
};

}  // namespace driftzip
