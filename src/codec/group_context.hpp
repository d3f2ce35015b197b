// The context model of one group. Blocks that are coded in other ways wait here until a block needs
// the model, so a group that never does costs neither its time nor its tables.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "cm/context_model.hpp"
#include "driftzip/options.hpp"
#include "format/block.hpp"

namespace driftzip {

class GroupContext {
 public:
  /// FROZEN. The model starts anew at a block that would take it past this many bytes.
  static constexpr std::uint64_t kReach = std::uint64_t{64} << 20;
  /// FROZEN. It learns from this much of the end of a priming text, and may copy from the rest.
  static constexpr std::size_t kLearntPrimeBytes = std::size_t{32} << 10;

  /// Borrows the options. Waiting blocks that pass `most_held` bytes are let go: `memory_needed` is
  /// then above that too, and `model` must not be called.
  explicit GroupContext(const Options& options, std::uint64_t most_held = UINT64_MAX)
      : options_(options), most_held_(most_held) {}

  /// Call once for each block, before its bytes go to `model` or to `pass`.
  void begin_block(std::uint32_t size);
  /// Forgets everything, at the end of a group.
  void clear();

  /// The model, up to date with the blocks before this one. It takes and gives narrowed blocks.
  /// Throws kWrongPrime, kCancelled, or kDamaged if the settings are not those of the last call.
  cm::ContextModel& model(const ContextSettings& settings);
  /// Takes a block that the model did not code.
  void pass(std::string_view bytes, bool learnt);

  /// The most that the model and the waiting blocks take, if `more` bytes follow this block.
  [[nodiscard]] std::uint64_t memory_needed(const ContextSettings& settings,
                                            std::uint64_t more = 0) const;
  /// Those of the model, once a block has needed it.
  [[nodiscard]] const std::optional<ContextSettings>& settings() const { return settings_; }
  [[nodiscard]] std::uint64_t memory_in_use() const {
    return settings_ ? memory_needed(*settings_) : held_;
  }

 private:
  struct Waiting {
    std::string bytes;
    bool learnt;
  };

  void start(const ContextSettings& settings);

  const Options& options_;
  std::uint64_t most_held_;
  std::uint64_t bytes_ = 0;  ///< Of the blocks since the start, the current one included.
  std::vector<Waiting> waiting_;
  std::uint64_t held_ = 0;
  std::optional<ContextSettings> settings_;
  std::optional<cm::ContextModel> model_;
};

}  // namespace driftzip
