#include "predict/legacy/clues.hpp"

#include <algorithm>
#include <array>

namespace driftzip {
namespace {

constexpr std::array<std::size_t, Clue::kTiers> kTierStarts = {1, 2, 3, 4, 7, kLongestMatch};

/// Counts for a few tokens out of many. Reused, because clearing it whole would cost more than
/// all the rest.
class Tally {
 public:
  struct Entry {
    std::uint16_t count = 0;
    std::uint8_t tier = 0;
    bool near = false;
  };

  void reserve(std::size_t vocabulary) { entries_.resize(std::max(entries_.size(), vocabulary)); }

  /// Only the occurrences at a token's highest tier count.
  void add(Token token, std::uint8_t tier, bool near) {
    Entry& entry = entries_[token];
    if (entry.count == 0) tokens_.push_back(token);
    if (tier > entry.tier) entry = {.tier = tier};
    if (tier < entry.tier) return;
    ++entry.count;
    entry.near |= near;
  }

  template <class Visit>
  void drain(const Visit& visit) {
    for (const Token token : tokens_) {
      visit(token, entries_[token]);
      entries_[token] = {};
    }
    tokens_.clear();
  }

 private:
  std::vector<Entry> entries_;
  std::vector<Token> tokens_;
};

void gather_seen(std::span<const Source> sources, Tally& tally, std::vector<Clue>& clues) {
  std::size_t total = 0;
  for (const Source& source : sources) {
    const std::span<const Token> tokens = source.index->tokens();
    const std::size_t count = std::min(source.visible, source.recent);
    for (std::size_t at = source.visible - count; at < source.visible; ++at) {
      tally.add(tokens[at], 0, at >= source.in_window);
    }
    total += count;
  }
  const float each = 1 / (static_cast<float>(total) + 256);
  tally.drain([&](Token token, const Tally::Entry& entry) {
    const int count_class = (entry.count >= 2) + (entry.count >= 4) + (entry.count >= 12);
    clues.push_back({token, static_cast<std::uint8_t>(2 * count_class + !entry.near),
                     static_cast<float>(entry.count) * each});
  });
}

void gather_matches(std::span<const Source> sources, Tally& tally, std::vector<Clue>& clues) {
  const std::span<const Token> context = sources[0].index->tokens().first(sources[0].visible);
  std::array<int, Clue::kTiers + 1> at_least{};
  for (const Source& source : sources) {
    for_each_match(source, &source == sources.data(), context,
                   [&](std::size_t at, std::size_t length) {
                     std::uint8_t tiers = 0;
                     for (; tiers < Clue::kTiers && length >= kTierStarts[tiers]; ++tiers)
                       ++at_least[tiers];
                     tally.add(source.index->tokens()[at], tiers - 1, at >= source.in_window);
                   });
  }
  tally.drain([&](Token token, const Tally::Entry& entry) {
    const bool highest = at_least[entry.tier + 1] == 0;
    const int kind = Clue::kSeenKinds + 4 * entry.tier + 2 * highest + !entry.near;
    clues.push_back(
        {token, static_cast<std::uint8_t>(kind),
         static_cast<float>(entry.count) / static_cast<float>(at_least[entry.tier] + 1)});
  });
}

}  // namespace

void gather_clues(std::span<const Source> sources, std::size_t vocabulary,
                  std::vector<Clue>& clues) {
  thread_local Tally tally;
  tally.reserve(vocabulary);
  clues.clear();
  gather_seen(sources, tally, clues);
  gather_matches(sources, tally, clues);
}

}  // namespace driftzip
