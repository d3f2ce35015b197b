#include "predict/evidence.hpp"

#include <algorithm>
#include <bit>
#include <cassert>

namespace driftzip {
namespace {

/// The input that stands for "yes".
constexpr std::uint8_t kYes = 16;
/// The lane's last tokens, which are counted once more apart.
constexpr std::size_t kLocal = 128;
/// A match is compared with the context this far back, past any token that differs.
constexpr std::size_t kCompared = 32;
/// Matches are counted at these lengths and above.
constexpr std::array<std::size_t, 4> kCountedLengths = {1, 2, 4, 8};

/// The most that all sources together count as seen.
constexpr std::size_t kMostScaled = 16384;

/// floor(4 log2(n + 1)), in whole numbers.
std::uint8_t scaled(std::size_t n) {
  static constexpr auto kTable = [] {
    std::array<std::uint8_t, kMostScaled + 1> table{};
    for (std::uint64_t m = 1; m <= table.size(); ++m) {
      table[m - 1] = static_cast<std::uint8_t>(std::bit_width(m * m * m * m) - 1);
    }
    return table;
  }();
  return kTable[std::min(n, kMostScaled)];
}

std::uint8_t yes_if(bool condition) { return condition ? kYes : 0; }

/// Some matches: those that one token follows, or all.
struct Matches {
  std::array<std::uint16_t, kCountedLengths.size()> counts{};
  std::uint8_t longest = 0;
  std::uint8_t longest_near = 0;
  std::uint8_t agreement = 0;

  void add(std::uint8_t length, bool near, std::uint8_t agreeing) {
    for (std::size_t i = 0; i < counts.size(); ++i) counts[i] += length >= kCountedLengths[i];
    longest = std::max(longest, length);
    if (near) longest_near = std::max(longest_near, length);
    agreement = std::max(agreement, agreeing);
  }
};

struct Counts {
  Token token = 0;
  std::uint16_t near = 0;
  std::uint16_t far = 0;
  std::uint16_t local = 0;
  std::uint16_t age = 0;  ///< Steps since the lane last had it. 0 if not lately.
  Matches matches;
};

/// Counts for a few tokens out of many. Reused, because clearing it whole would cost more than all
/// the rest.
class Tally {
 public:
  void restart(std::size_t vocabulary) {
    for (const Counts& each : counts_) places_[each.token] = 0;
    counts_.clear();
    places_.resize(std::max(places_.size(), vocabulary));
  }

  Counts& operator[](Token token) {
    std::uint16_t& place = places_[token];
    if (place == 0) {
      assert(counts_.size() < UINT16_MAX);
      counts_.push_back({token});
      place = static_cast<std::uint16_t>(counts_.size());
    }
    return counts_[place - 1];
  }

  [[nodiscard]] std::span<const Counts> all() const { return counts_; }

 private:
  std::vector<std::uint16_t> places_;  ///< By token: its place in `counts_`, from 1.
  std::vector<Counts> counts_;
};

void count_seen(std::span<const Source> sources, Tally& tally) {
  const Source& lane = sources[0];
  for (std::size_t age = std::min(lane.visible, lane.recent); age > 0; --age) {
    const std::size_t at = lane.visible - age;
    Counts& counts = tally[lane.index->tokens()[at]];
    ++(at >= lane.in_window ? counts.near : counts.far);
    counts.local += age <= kLocal;
    counts.age = static_cast<std::uint16_t>(age);
  }
  for (const Source& source : sources.subspan(1)) {
    const std::span<const Token> visible = source.index->tokens().first(source.visible);
    for (const Token token : visible.last(std::min(source.visible, source.recent))) {
      ++tally[token].far;
    }
  }
}

/// At how many of the last kCompared places the two hold the same token.
std::uint8_t agreement(std::span<const Token> context, std::span<const Token> earlier) {
  const std::size_t count = std::min({context.size(), earlier.size(), kCompared});
  const Token* const ours = context.last(count).data();
  const Token* const theirs = earlier.last(count).data();
  unsigned same = 0;
#pragma omp simd reduction(+ : same)
  for (std::size_t i = 0; i < count; ++i) same += ours[i] == theirs[i];
  return static_cast<std::uint8_t>(same);
}

/// Returns the matches of all tokens together.
Matches count_matches(std::span<const Source> sources, std::span<const Token> context,
                      Tally& tally) {
  Matches all;
  for (const Source& source : sources) {
    const std::span<const Token> tokens = source.index->tokens();
    for_each_match(
        source, &source == sources.data(), context, [&](std::size_t at, std::size_t length) {
          const std::uint8_t agreeing = agreement(context, tokens.first(at));
          for (Matches* const matches : {&all, &tally[tokens[at]].matches}) {
            matches->add(static_cast<std::uint8_t>(length), at >= source.in_window, agreeing);
          }
        });
  }
  return all;
}

void describe(const Counts& counts, const TokenTraits& traits, const Matches& all,
              Candidate& candidate) {
  const Matches& own = counts.matches;
  const auto recency = static_cast<std::uint8_t>(counts.age == 0 ? 0 : 52 - scaled(counts.age));
  candidate = {counts.token,
               {scaled(counts.near), scaled(counts.far), scaled(counts.local), recency,
                traits.rarity, traits.length, traits.opens_with_space, traits.ends_in_letter,
                traits.ends_in_digit, traits.ends_beyond_ascii},
               own.longest,
               own.longest_near < own.longest};
  if (own.longest == 0) return;
  const std::array<std::uint8_t, kMatchInputs> inputs = {scaled(own.counts[0]),
                                                         scaled(own.counts[1]),
                                                         scaled(own.counts[2]),
                                                         scaled(own.counts[3]),
                                                         scaled(own.longest),
                                                         scaled(own.longest_near),
                                                         own.agreement,
                                                         yes_if(own.longest == all.longest),
                                                         yes_if(own.agreement == all.agreement)};
  std::ranges::copy(inputs, candidate.inputs.begin() + kTokenInputs);
}

std::array<std::uint8_t, kStepInputs> step_inputs(std::span<const Counts> tokens,
                                                  const Matches& all, const TokenTraits& previous) {
  std::size_t near = 0;
  std::size_t far = 0;
  std::size_t after_one = 0;
  std::size_t after_two = 0;
  for (const Counts& counts : tokens) {
    near += counts.near;
    far += counts.far;
    after_one += counts.matches.longest >= 1;
    after_two += counts.matches.longest >= 2;
  }
  return {scaled(near),
          scaled(far),
          scaled(all.counts[0]),
          scaled(all.counts[1]),
          scaled(all.counts[2]),
          scaled(all.longest),
          scaled(all.longest_near),
          all.agreement,
          scaled(after_one),
          scaled(after_two),
          previous.ends_in_letter,
          previous.ends_in_digit,
          previous.ends_beyond_ascii};
}

}  // namespace

std::vector<TokenTraits> traits_of(const Vocabulary& vocabulary) {
  std::vector<TokenTraits> traits(vocabulary.size());
  for (Token token = 0; token < traits.size(); ++token) {
    const std::string& piece = vocabulary.piece(token);
    const unsigned last = piece.empty() ? 0 : static_cast<unsigned char>(piece.back());
    traits[token] = {scaled(token / 64),
                     scaled(piece.size()),
                     yes_if(piece.starts_with(' ')),
                     yes_if((last >= 'a' && last <= 'z') || (last >= 'A' && last <= 'Z')),
                     yes_if(last >= '0' && last <= '9'),
                     yes_if(last >= 0x80)};
  }
  return traits;
}

void gather_evidence(std::span<const Source> sources, std::span<const TokenTraits> traits,
                     Evidence& evidence) {
  thread_local Tally reused;
  Tally& tally = reused;
  tally.restart(traits.size());
  const std::span<const Token> context = sources[0].index->tokens().first(sources[0].visible);
  const Matches all = count_matches(sources, context, tally);
  count_seen(sources, tally);

  const std::span<const Counts> tokens = tally.all();
  evidence.inputs =
      step_inputs(tokens, all, context.empty() ? TokenTraits{} : traits[context.back()]);
  evidence.candidates.resize(tokens.size());
  for (std::size_t i = 0; i < tokens.size(); ++i) {
    describe(tokens[i], traits[tokens[i].token], all, evidence.candidates[i]);
  }
}

}  // namespace driftzip
