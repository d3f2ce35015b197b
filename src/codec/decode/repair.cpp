#include "codec/decode/repair.hpp"

#include <algorithm>
#include <span>

namespace driftzip {
namespace {

/// The budget of this many tokens can be saved up, so a hopeless block fails in bounded time.
constexpr double kMostSavedTokens = 512;
constexpr double kLeastSavedTokens = 64;
/// The search keeps all that it has tried, so this bounds its memory whatever the budget.
constexpr std::size_t kMostRepeatedSteps = std::size_t{1} << 18;
/// Each try of a block's checksum is a 2^-32 chance to accept wrong bytes, so tries are few.
constexpr std::size_t kMostTries = 256;

}  // namespace

RepairBudget::RepairBudget(double per_token, std::size_t tokens)
    : per_token_(per_token),
      most_credit_(per_token *
                   std::clamp(static_cast<double>(tokens), kLeastSavedTokens, kMostSavedTokens)),
      credit_(most_credit_) {}

bool RepairBudget::is_spent() const { return credit_ < 0 || repeated_steps_ > kMostRepeatedSteps; }

void RepairBudget::count_new_step() { credit_ = std::min(most_credit_, credit_ + per_token_); }

void RepairBudget::count_repeated_step() {
  --credit_;
  ++repeated_steps_;
}

bool Endings::add(std::size_t lane, std::uint32_t node, std::uint64_t state) {
  if (std::ranges::count(lanes_[lane].states, state) > 0) return false;
  lanes_[lane].states.push_back(state);
  lanes_[lane].nodes.push_back(node);

  std::vector<Combination> added = {{}};
  for (std::size_t each = 0; each < lanes_.size(); ++each) {
    const std::span<const std::uint32_t> all = lanes_[each].nodes;
    std::vector<Combination> longer;
    for (const std::uint32_t ending : each == lane ? all.last(1) : all) {
      for (const Combination& start : added) {
        if (combinations_.size() + longer.size() < kMostTries)
          longer.emplace_back(start).push_back(ending);
      }
    }
    added = std::move(longer);
  }
  combinations_.insert(combinations_.end(), added.begin(), added.end());
  return true;
}

std::optional<Endings::Combination> Endings::next() {
  if (given_ == combinations_.size()) return std::nullopt;
  return combinations_[given_++];
}

bool Endings::is_exhausted() const { return given_ == kMostTries; }

bool Endings::has_too_many(std::size_t lane) const {
  return lanes_[lane].nodes.size() > kMostTries;
}

}  // namespace driftzip
